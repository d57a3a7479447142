// JupyterLite's worker loads this file in place of Pyodide's own script. It starts Pyodide with
// gpcore installed, so that the notebooks need no cell that works only in a browser.
// The build puts SETTINGS above this line.

self.loadPyodide = async ({ indexURL: lab, ...options }) => {
  const page = new BroadcastChannel(`gpcore-kernel ${lab}`);
  const indexURL = new URL(SETTINGS.index, lab).href;
  page.postMessage({ state: "starting" });
  try {
    importScripts(`${indexURL}pyodide.js`); // which replaces self.loadPyodide
    const [pyodide, archive] = await Promise.all([
      self.loadPyodide({ ...options, indexURL, packages: SETTINGS.packages }),
      fetch(`${lab}packages.zip`, { cache: "no-cache" }).then((answer) => answer.arrayBuffer()),
    ]);
    const extractDir = pyodide.runPython("__import__('site').getsitepackages()[0]");
    pyodide.unpackArchive(archive, "zip", { extractDir });
    pyodide.pyimport("gpbook.course.lab.startup").prepare();
    copyUploadsBeforeEachCell(pyodide, lab);
    page.postMessage({ state: "ready" });
    return pyodide;
  } catch (error) {
    page.postMessage({ state: "failed", from: indexURL, reason: String(error).slice(-300) });
    throw error;
  }
};

// JupyterLite shows its files to Python, at /drive, through a service worker. Browsers allow none
// over plain HTTP from another machine, as in a classroom. There we ask the page for the uploads.
function copyUploadsBeforeEachCell(pyodide, lab) {
  const page = new BroadcastChannel(`gpcore-uploads ${lab}`);
  const { FS, loadPackagesFromImports } = pyodide; // the kernel awaits this before each cell
  const copied = {};
  pyodide.loadPackagesFromImports = async (...parameters) => {
    if (!FS.analyzePath("/drive").exists) {
      const { data } = await new Promise((resolve) => {
        page.onmessage = (message) => message.data.uploads && resolve(message);
        page.postMessage({ copied });
      });
      for (const { name, last_modified, bytes } of data.uploads) {
        FS.writeFile(name, bytes);
        copied[name] = last_modified;
      }
    }
    return loadPackagesFromImports(...parameters);
  };
}
