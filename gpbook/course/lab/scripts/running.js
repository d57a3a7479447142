// Running cells: none is dropped, Stop stops, and no old output passes for a new result.
import { commands, forEachDocument, isNotebook, shell, wrap } from "./app.js";
import { isSettings } from "./cells.js";
import { notify } from "./notices.js";

wrap(commands, "execute", (execute, id, ...parameters) => {
  const panel = shell.currentWidget;
  if (!isNotebook(panel)) return execute(id, ...parameters);
  const isStarting = !panel.sessionContext.isReady;
  if (!isStarting && !panel.sessionContext.session?.kernel) return execute(id, ...parameters);

  if (id === "notebook:interrupt-kernel") return stop(panel);
  if (id === "notebook:run-all-cells") return runAll(panel);
  if (id === "notebook:restart-run-all") {
    return execute("notebook:restart-kernel", ...parameters).then((done) => done && runAll(panel));
  }
  if (isStarting && id.startsWith("notebook:run-cell") && isCode(panel.content.activeCell)) {
    const waiting = run(panel, panel.content.activeCell);
    if (id.endsWith("select-next")) execute("notebook:move-cursor-down");
    return waiting;
  }
  if (isStarting && id.startsWith("notebook:run-all")) {
    return panel.sessionContext.ready.then(() => execute(id, ...parameters));
  }
  return execute(id, ...parameters);
});

const isCode = (cell) => cell?.model?.type === "code"; // a deleted cell has no model
const clearOutputs = (cells) => cells.filter(isCode).forEach((cell) => cell.model.clearExecution());

// Whether the cell ran with no error. JupyterLab drops a cell that is run before there is a kernel.
async function run({ sessionContext }, cell) {
  if (!cell.model.sharedModel.getSource().trim()) return true;
  cell.model.executionState = "running";
  await sessionContext.ready;
  // A restart of the kernel rejects the promise.
  const reply = await cell.constructor.execute(cell, sessionContext).catch(() => null);
  return reply?.content.status === "ok";
}

// JupyterLab would erase every output at once, and jump to the end. Here a cell keeps its stored
// figure until its turn, and a cell that the student runs meanwhile waits for one cell only.
const latest = new WeakMap();
async function runAll(panel) {
  const thisRun = {};
  latest.set(panel, thisRun);
  await panel.context.ready;
  const cells = [...panel.content.widgets];
  for (const [position, cell] of cells.entries()) {
    if (latest.get(panel) !== thisRun) return false;
    if (cell.model?.type === "markdown" && !cell.editor?.hasFocus()) cell.rendered = true;
    if (!isCode(cell) || (await run(panel, cell))) continue;
    if (latest.get(panel) === thisRun && !cell.isDisposed) {
      clearOutputs(cells.slice(position + 1));
      panel.content.scrollToCell(cell);
    }
    return false;
  }
  return true;
}

// A browser cannot interrupt Python, but it can end it and start another.
async function stop(panel) {
  const { content, sessionContext } = panel;
  const running = content.widgets.filter((cell) => cell.model.executionState === "running");
  await sessionContext.ready;
  if (!running.length && sessionContext.session?.kernel?.status !== "busy") {
    return notify("No cell is running.", { seconds: 8 });
  }
  latest.delete(panel);
  notify(
    `Stopped, by restarting Python. What you wrote is kept, but the variables are gone.
    Mend the cell if it cannot end, and then run the cells above it again.`,
    { seconds: 30 },
  );
  await sessionContext.restartKernel();
}

// Every output belongs to the settings as they were, such as the example in place of a file.
forEachDocument((panel) => {
  if (!isNotebook(panel)) return;
  panel.model.cells.changed.connect(watch);
  watch();

  function watch() {
    const settings = [...panel.model.cells].find(({ metadata }) => isSettings(metadata));
    settings?.sharedModel.changed.connect(clearStale); // connecting twice does nothing
  }

  function clearStale(_, { sourceChange }) {
    const stale = panel.content.widgets.filter((cell) => isCode(cell) && cell.model.outputs.length);
    if (!sourceChange || !stale.length) return;
    queueMicrotask(() => clearOutputs(stale)); // after the edit, which is not finished yet
    notify("The outputs belonged to the old settings. Run > Run All Cells makes new ones.", {
      seconds: 15,
    });
  }
});
