// The page's address names the document on show, so that a reload returns to it.
import { forEachDocument, shell } from "./app.js";

// JupyterLite would take the document out of the address as soon as it has opened it.
history.pushState = () => {};

function update() {
  const path = shell.currentWidget?.context?.path;
  if (path)
    history.replaceState(null, "", `?path=${path.split("/").map(encodeURIComponent).join("/")}`);
}

shell.currentChanged.connect(update);
forEachDocument(({ context }) => context.pathChanged.connect(update));
