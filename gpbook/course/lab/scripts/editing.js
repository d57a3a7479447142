// Typing goes where the worksheet invites it, and nothing else that is typed changes a cell.
import { commands, forEachDocument, isNotebook, shell, wrap } from "./app.js";
import { PROMPT, answerKind, isTheBooks } from "./cells.js";
import { notify } from "./notices.js";

// JupyterLab opens the editor of a text cell at a double click, but gives it no cursor.
addEventListener("dblclick", (event) => {
  const notebook = shell.currentWidget?.content;
  const cell = notebook?.activeCell;
  if (cell?.model.type !== "markdown" || !event.composedPath().includes(cell.node)) return;
  if (!cell.readOnly && !cell.editor.hasFocus()) startWriting(notebook);
});

// The cursor goes to the end, or selects the invitation so that the first letter replaces it.
function startWriting(notebook) {
  const { editor, model } = notebook.activeCell;
  notebook.mode = "edit";
  editor.focus();
  const text = model.sharedModel.getSource();
  const prompt = PROMPT.exec(text);
  const start = prompt ? prompt.index : text.length;
  const end = prompt ? start + prompt[0].length : text.length;
  editor.setSelections([]); // or else the editor may think that the cursor is there already
  editor.setSelection({ start: editor.getPositionAt(start), end: editor.getPositionAt(end) });
}

// With no cursor, JupyterLab takes each letter for a command: x cuts a cell, and d d deletes it.
function ignoreLetters(event) {
  const { key, target } = event;
  const isPlain = [...(key ?? "")].length === 1 && key !== " " && !event.ctrlKey && !event.metaKey;
  if (!isPlain || !target.closest?.(".jp-Notebook") || target.matches(":read-write")) return;
  event.stopPropagation();
  notify("Nothing was typed. Click in code, or double-click on “Your answer”, to write there.", {
    seconds: 8,
  });
}
addEventListener("keydown", ignoreLetters, true);

// New worksheets come with these settings. Those that an earlier lab stored get them here.
forEachDocument((widget) => {
  if (!isNotebook(widget) || ![...widget.model.cells].some((cell) => answerKind(cell.id))) return;
  for (const cell of widget.model.cells) {
    if (isTheBooks(cell.id) || answerKind(cell.id)) cell.setMetadata("deletable", false);
    if (isTheBooks(cell.id) && cell.type === "markdown") cell.setMetadata("editable", false);
  }
});

// JupyterLab skips such a cell in silence when it deletes, and not at all when it merges or splits.
const REMOVES_A_CELL =
  /^notebook:(delete-cell|cut-cell|merge-cell|split-cell|paste-and-replace|change-cell-to)/;

function cellsAtRisk(notebook, command) {
  const cells = notebook.widgets.filter((cell) => notebook.isSelectedOrActive(cell));
  if (command.includes("merge") && cells.length === 1) {
    cells.push(notebook.widgets[notebook.activeCellIndex + (command.endsWith("above") ? -1 : 1)]);
  }
  return cells;
}

wrap(commands, "execute", (execute, id, ...parameters) => {
  const notebook = isNotebook(shell.currentWidget) && shell.currentWidget.content;
  if (notebook && REMOVES_A_CELL.test(id)) {
    if (cellsAtRisk(notebook, id).some((cell) => cell?.model.getMetadata("deletable") === false)) {
      notify("That cell is part of the worksheet, so it stays as it is.", { seconds: 8 });
      return Promise.resolve();
    }
  }
  if (notebook && id === "notebook:enter-edit-mode" && notebook.activeCell?.rendered) {
    return Promise.resolve(notebook.activeCell.readOnly || startWriting(notebook));
  }
  return execute(id, ...parameters);
});
