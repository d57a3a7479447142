// JupyterLite's worker loads this file in place of Pyodide's own script. It starts Pyodide with
// gpcore installed, so that the notebooks need no cell that works only in a browser.
// The build puts SETTINGS above this line.

self.loadPyodide = async ({ indexURL: lab, ...options }) => {
  const page = new BroadcastChannel(`gpcore-kernel ${lab}`);
  const indexURL = new URL(SETTINGS.index, lab).href;
  page.postMessage({ state: "starting" });
  try {
    importScripts(`${indexURL}pyodide.js`); // which replaces self.loadPyodide
    const { wheels, libraries } = await withDependencies(SETTINGS.packages, indexURL);
    const [pyodide, ...archives] = await Promise.all([
      self.loadPyodide({ ...options, indexURL, packages: libraries, fsInit }),
      download(`${lab}packages.zip`, { cache: "no-cache" }),
      ...wheels.map((wheel) => download(indexURL + wheel.file_name, checked(wheel.sha256))),
    ]);
    // Pyodide's own installer compiles and links every extension module, and scipy has over a
    // hundred. If a wheel is only unpacked, Python loads just those that are imported.
    const extractDir = pyodide.runPython("__import__('site').getsitepackages()[0]");
    for (const archive of archives) pyodide.unpackArchive(archive, "zip", { extractDir });
    for (const { name } of wheels) pyodide.loadedPackages[name] = "default channel";
    // In this order: prepare() imports the kernel, which keeps the function that it finds then.
    copyUploadsBeforeEachCell(pyodide, lab);
    pyodide.pyimport("gpbook.course.lab.startup").prepare();
    page.postMessage({ state: "ready" });
    return pyodide;
  } catch (error) {
    page.postMessage({ state: "failed", from: indexURL, reason: String(error).slice(-300) });
    throw error;
  }
};

// The standard library is a zip file of sources, and zipimport compiles each module twice: once
// only to learn its file's name. Python reads this file before most of those imports.
async function fsInit(FS, { sitePackages }) {
  const code = `
import zipimport

def get_filename(self, name):
    ending = "/__init__.py" if self.is_package(name) else ".py"
    return f"{self.archive}/{self.prefix}{name.rpartition('.')[2]}{ending}"

zipimport.zipimporter.get_filename = get_filename
`;
  FS.mkdirTree(sitePackages);
  FS.writeFile(`${sitePackages}/sitecustomize.py`, code);
}

async function download(url, options) {
  const answer = await fetch(url, options);
  if (!answer.ok) throw new Error(`${url} gave status ${answer.status}`);
  return answer.arrayBuffer();
}

// Options with which the browser refuses a file that has another checksum.
function checked(sha256) {
  const bytes = sha256.match(/../g).map((pair) => parseInt(pair, 16));
  return { integrity: `sha256-${btoa(String.fromCharCode(...bytes))}` };
}

// The lock file's entries for the wheels, and the names of the shared libraries that they need.
async function withDependencies(names, indexURL) {
  const lock = await download(`${indexURL}pyodide-lock.json`);
  const { packages } = JSON.parse(new TextDecoder().decode(lock));
  const entry = (name) => packages[name.toLowerCase().replace(/[_.]/g, "-")];
  const needed = new Set(names.map(entry));
  for (const { depends } of needed) depends.forEach((name) => needed.add(entry(name)));
  const isWheel = (found) => found.package_type === "package";
  return {
    wheels: [...needed].filter(isWheel),
    libraries: [...needed].filter((found) => !isWheel(found)).map((found) => found.name),
  };
}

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
