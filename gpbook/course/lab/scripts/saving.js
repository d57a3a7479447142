// What was typed is saved, or is marked as unsaved, so that the page warns before it is left.
import { commands, forEachDocument, openDocuments, wrap } from "./app.js";

// JupyterLab marks a document as saved when a save ends, even if it has changed since the start.
forEachDocument(({ context }) => {
  let hasChanged = false;
  let lastSave = Promise.resolve();
  context.model.contentChanged.connect(() => (hasChanged = true));
  context.saveState.connect((_, state) => {
    if (state === "started") hasChanged = false;
    if (state === "completed" && hasChanged) context.model.dirty = true;
  });
  // One save at a time. An unchanged file is left alone, and keeps its bytes.
  wrap(context, "save", (save) => {
    const saveIfChanged = () => (context.model.dirty ? save() : undefined);
    return (lastSave = lastSave.then(saveIfChanged, saveIfChanged));
  });
});

const saveAll = () => Promise.all(openDocuments().map((context) => context.save()));

// These commands read the stored file, which must hold what is on the screen.
wrap(commands, "execute", (execute, id, ...parameters) => {
  const readsAFile = /download|export-to-format|open-browser-tab|duplicate$/.test(id);
  return readsAFile ? saveAll().then(() => execute(id, ...parameters)) : execute(id, ...parameters);
});

// A phone closes a page that is out of sight with no warning.
document.addEventListener("visibilitychange", () => document.hidden && saveAll());
