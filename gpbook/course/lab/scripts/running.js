// Two changes to JupyterLab's commands: a download holds what is on the screen, and Run All leaves
// the page readable.
(async () => {
  while (!window.jupyterapp) await new Promise((resolve) => setTimeout(resolve, 100));
  const { commands, shell } = jupyterapp;
  const original = commands.execute.bind(commands);
  const READS_A_FILE = /download|export-to-format|open-browser-tab|duplicate/;

  commands.execute = async function (id, ...parameters) {
    if (READS_A_FILE.test(id)) await saveAll();
    const panel = shell.currentWidget;
    if (!panel?.sessionContext?.session?.kernel) return original(id, ...parameters);
    if (id === "notebook:run-all-cells") return runInTurn(panel);
    if (id === "notebook:restart-run-all") {
      return (await original("notebook:restart-kernel", ...parameters)) && runInTurn(panel);
    }
    return original(id, ...parameters);
  };

  // Not only those marked as changed: an edit made during an autosave loses that mark.
  function saveAll() {
    const contexts = new Set([...shell.widgets("main")].map((widget) => widget.context));
    return Promise.all([...contexts].map((context) => context?.isReady && context.save()));
  }

  // JupyterLab would erase every output at once, and jump to the end. Here a cell keeps its stored
  // figure until its turn, and a cell that the student runs meanwhile waits for one cell only.
  const latest = new WeakMap();
  async function runInTurn(panel) {
    const { content: notebook, sessionContext } = panel;
    const run = {};
    latest.set(panel, run);
    await sessionContext.ready;
    for (const cell of [...notebook.widgets]) {
      if (latest.get(panel) !== run) return false;
      if (cell.isDisposed) continue;
      if (cell.model.type === "markdown") cell.rendered = true;
      if (cell.model.type !== "code") continue;
      // A restart of the kernel rejects the promise, and an empty cell gives no reply.
      const reply = await cell.constructor.execute(cell, sessionContext).catch(() => null);
      if (reply === null) return false;
      if (reply && reply.content.status !== "ok") {
        notebook.scrollToCell(cell);
        return false;
      }
    }
    return true;
  }
})();
