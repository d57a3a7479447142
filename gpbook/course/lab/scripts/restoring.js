// File > Restore Worksheet, and the way to a worksheet that an earlier edition numbered otherwise.
import { commands, contents, forEachDocument, isNotebook, lab, shell } from "./app.js";
import { backUp } from "./backups.js";
import { merge } from "./merging.js";
import { notify } from "./notices.js";

const chapterOf = (path) => path.replace(/\/\d\d_/, "/");

async function fromTheSite(path) {
  const answer = await fetch(lab + path, { cache: "no-cache" });
  if (!answer.ok) throw new Error(`${path} gave status ${answer.status}`);
  return answer.json();
}

// The site's path for the notebook that is or was at `path`.
async function onTheSite(path) {
  const [folder] = path.split("/");
  if (folder !== "worksheets" && folder !== "notebooks") return undefined;
  const listing = await fromTheSite(`api/contents/${folder}/all.json`);
  return listing.content.find((entry) => chapterOf(entry.path) === chapterOf(path))?.path;
}

async function restore({ context }) {
  const original = await onTheSite(context.model.getMetadata("gpcore")?.original ?? context.path);
  if (!original) throw new Error("the site has none of this name. If you renamed it, undo that");
  const fresh = await fromTheSite(`files/${original}`);
  await backUp(context.path, context.model.toJSON());
  context.model.fromJSON({ ...fresh, cells: merge(context.model.toJSON().cells, fresh.cells) });
  context.model.sharedModel.clearUndoHistory();
  await context.save();
  notify("Restored. Your answers, your settings and the cells that you added are kept.", {
    seconds: 30,
  });
}

commands.addCommand("gpcore:restore", {
  label: "Restore Worksheet",
  caption: "Bring back the book's cells, and keep your answers",
  isEnabled: () => isNotebook(shell.currentWidget),
  execute: () =>
    restore(shell.currentWidget).catch((error) => {
      notify(`The worksheet could not be restored: ${error.message}.`, { isError: true });
    }),
});

forEachDocument(async ({ context: { path } }) => {
  if (!path.startsWith("worksheets/") || (await onTheSite(path)) !== path) return;
  const { content: files } = await contents.get("worksheets", { content: true });
  const earlier = files.find(
    (file) => file.path !== path && chapterOf(file.path) === chapterOf(path),
  );
  if (!earlier) return;
  notify(
    `This browser also holds your work on this chapter under another number: ${earlier.name}.`,
    {
      id: "gpcore-earlier",
      action: {
        label: "Open it",
        run: () => commands.execute("docmanager:open", { path: earlier.path }),
      },
    },
  );
});
