// Whatever deletes or replaces a notebook first puts a copy of it in the folder "backups".
import { contents, forEachDocument, isNotebook, openDocuments, wrap } from "./app.js";
import { notify } from "./notices.js";

const FOLDER = "backups";
const find = (path, content) => contents.get(path, { content }).catch(() => null);

export async function backUp(path, notebook) {
  if (!(await find(FOLDER))) {
    const made = await contents.newUntitled({ type: "directory" });
    await contents.rename(made.path, FOLDER);
  }
  const stem = path
    .split("/")
    .pop()
    .replace(/\.ipynb$/, "");
  let number = 1;
  while (await find(`${FOLDER}/${stem} (${number}).ipynb`)) number += 1;
  const copy = `${FOLDER}/${stem} (${number}).ipynb`;
  await contents.save(copy, { type: "notebook", format: "json", content: notebook });
  notify(`The notebook as it was is now ${copy}.`, { id: "gpcore-backup", seconds: 30 });
}

async function backUpStored(path) {
  const stored = await find(path, true);
  if (stored?.type === "notebook") await backUp(path, stored.content);
  if (stored?.type === "directory")
    for (const entry of stored.content) await backUpStored(entry.path);
}

const openAt = (path) => openDocuments().find((context) => context.path === path);

wrap(contents, "delete", async (remove, path) => {
  if (path.split("/")[0] !== FOLDER) {
    await openAt(path)?.save();
    await backUpStored(path);
  }
  return remove(path);
});

// JupyterLite lets a file take the name of another with no question.
wrap(contents, "rename", async (rename, path, newPath) => {
  if (newPath !== path) await backUpStored(newPath);
  return rename(path, newPath);
});

// An upload replaces a notebook, and so does a save over what another tab has saved.
wrap(contents, "save", async (save, path, model = {}) => {
  const isFirstPiece = !model.chunk || model.chunk === 1;
  if (path.endsWith(".ipynb") && isFirstPiece) {
    const seen = model.format === "json" && openAt(path)?.contentsModel.last_modified;
    if ((await find(path))?.last_modified !== seen) await backUpStored(path);
  }
  return save(path, model);
});

// Reloading from the disk, and going back to a checkpoint, discard what is on the screen.
forEachDocument((widget) => {
  if (!isNotebook(widget)) return;
  wrap(widget.context, "revert", async (revert) => {
    await backUp(widget.context.path, widget.context.model.toJSON());
    return revert();
  });
});
