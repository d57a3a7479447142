// The running JupyterLab, and the two ways in which the other files take part in it.

export const lab = new URL("..", import.meta.url).href;

while (!window.jupyterapp) await new Promise((resolve) => setTimeout(resolve, 20));
export const { commands, shell } = window.jupyterapp;
export const { contents } = window.jupyterapp.serviceManager;

// Put `replacement` in place of a method. Its first argument is the method as it was.
export function wrap(object, name, replacement) {
  const original = object[name].bind(object);
  object[name] = (...parameters) => replacement(original, ...parameters);
}

// Call `prepare` once with the widget of each document that is opened, when it has been read.
export function forEachDocument(prepare) {
  const prepared = new WeakSet();
  const visit = (widget) => {
    if (!widget?.context || prepared.has(widget.context)) return;
    prepared.add(widget.context);
    widget.context.ready.then(() => prepare(widget));
  };
  shell.currentChanged.connect(() => visit(shell.currentWidget));
  [...shell.widgets("main")].forEach(visit);
}

export const isNotebook = (widget) => Boolean(widget?.content?.model?.cells);

export const openDocuments = () =>
  [...shell.widgets("main")].map((widget) => widget.context).filter((context) => context?.isReady);
