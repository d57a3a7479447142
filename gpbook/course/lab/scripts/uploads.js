// An uploaded file keeps its bytes, and Python can read it.
import { contents, lab, wrap } from "./app.js";

const decoded = (base64) => Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));

// JupyterLite decodes an upload as UTF-8 if its name is that of a text file. So it gets no name.
wrap(contents, "save", (save, path, model = {}) => {
  if (model.format !== "base64" || path.endsWith(".ipynb")) return save(path, model);
  const { name, ...unnamed } = model;
  return save(path, { ...unnamed, mimetype: "application/octet-stream" });
});

// An editor asks for text. If that is not the whole of the file, it may show it but not change it.
wrap(contents, "get", async (get, path, options) => {
  const model = await get(path, options);
  if (options?.format !== "text" || model.format !== "base64" || !options.content) return model;
  const content = new TextDecoder().decode(decoded(model.content));
  return { ...model, content, format: "text", writable: !content.includes("\uFFFD") };
});

// For a kernel that cannot see the lab's files (see kernel.js): the newest file of each name.
const kernels = new BroadcastChannel(`gpcore-uploads ${lab}`);
kernels.onmessage = async ({ data: { copied } }) => {
  if (!copied) return;
  const read = (path) => contents.get(path, { content: true });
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
      const text = format === "json" ? JSON.stringify(content) : content;
      const bytes = format === "base64" ? decoded(content) : new TextEncoder().encode(text);
      uploads.push({ name, last_modified, bytes });
    }
  } finally {
    kernels.postMessage({ uploads });
  }
};
