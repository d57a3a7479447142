// What the lab's page adds to JupyterLab: word of the kernel's start, uploads, and links to the book.
(() => {
  const lab = new URL(".", document.currentScript.src).href;
  if (location.protocol === "file:") return location.replace(`${lab}index.html${location.search}`);

  const banner = document.createElement("div");
  banner.id = "gpcore-banner";
  banner.role = "status";
  banner.hidden = true;
  banner.style.cssText = `position: fixed; z-index: 10000; inset: auto 1rem 2.5rem; margin: auto;
    max-width: 34rem; padding: 0.7rem 1rem; border-radius: 0.35rem; color: white;
    font: 14px/1.45 system-ui, sans-serif; overflow-wrap: anywhere`;
  banner.onclick = () => (banner.hidden = true);
  document.body.append(banner);
  // Turning the kernel's spinner takes processor time from Python while it starts.
  const style = document.createElement("style");
  style.textContent = `[class*="jp-KernelStatus"], [class*="jp-KernelStatus"] * {
    animation: none !important }`;
  document.head.append(style);
  new BroadcastChannel(`gpcore-kernel ${lab}`).onmessage = ({ data }) => {
    const failed = data.state === "failed";
    banner.hidden = data.state === "ready";
    // On a phone, the list of files would leave no room for the notebook.
    if (data.state === "starting" && innerWidth < 700) jupyterapp.shell.collapseLeft();
    banner.style.background = failed ? "#a32a00" : "#00629b";
    banner.textContent = failed
      ? `Python could not be loaded from ${data.from}. Check the connection and reload this page.
         For a room with no network, the site can be built with --pyodide. (${data.reason})`
      : "Python is starting in your browser. You can read meanwhile: cells that you run will wait.";
  };

  // For a kernel that cannot see the lab's files (see kernel.js): the newest file of each name.
  const kernels = new BroadcastChannel(`gpcore-uploads ${lab}`);
  kernels.onmessage = async ({ data: { copied } }) => {
    if (!copied) return;
    const read = (path) => jupyterapp.serviceManager.contents.get(path, { content: true });
    const newest = new Map();
    const search = async (folder) => {
      for (const entry of (await read(folder)).content) {
        const known = newest.get(entry.name)?.last_modified ?? copied[entry.name] ?? "";
        if (entry.type === "directory") await search(entry.path);
        else if (entry.type === "file" && entry.last_modified > known) newest.set(entry.name, entry);
      }
    };
    const uploads = [];
    try {
      await search("");
      for (const { name, path, last_modified } of newest.values()) {
        const { format, content } = await read(path);
        const bytes = format === "base64"
          ? Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0))
          : new TextEncoder().encode(format === "json" ? JSON.stringify(content) : content);
        uploads.push({ name, last_modified, bytes });
      }
    } finally {
      kernels.postMessage({ uploads });
    }
  };

  // The notebooks link to pages that are not among the lab's files. Open those in the book.
  const openInTheBook = (event) => {
    const link = event.target.closest?.(".jp-RenderedMarkdown a[data-commandlinker-args]");
    if (!link) return;
    const { path, id } = JSON.parse(link.dataset.commandlinkerArgs);
    const page = path.match(/^(book\/.*)\.md$|^(notebooks\/\w+)\.ipynb$/);
    if (!page) return;
    event.preventDefault();
    event.stopPropagation();
    open(`${lab}../${page[1] ?? page[2]}.html${id ?? ""}`);
  };
  addEventListener("click", openInTheBook, true);
})();
