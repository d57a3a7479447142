// Word of Python's start, which kernel.js sends.
import { lab, shell } from "./app.js";
import { dismiss, notify } from "./notices.js";

const id = "gpcore-banner";

new BroadcastChannel(`gpcore-kernel ${lab}`).onmessage = ({ data }) => {
  if (data.state === "starting") {
    // On a phone, the list of files would leave no room for the notebook.
    if (innerWidth <= 700) shell.collapseLeft();
    notify("Python is starting. You can read meanwhile: cells that you run will wait.", { id });
  } else if (data.state === "failed") {
    const text = `Python could not be loaded from ${data.from}. Check the connection and reload this
      page. For a room with no network, the site can be built with --pyodide. (${data.reason})`;
    notify(text, { id, isError: true });
  } else {
    dismiss(id);
  }
};
