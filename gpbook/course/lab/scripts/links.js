// The notebooks link to pages that are not among the lab's files. Open those in the book.
import { lab } from "./app.js";

function openInTheBook(event) {
  const link = event.target.closest?.(".jp-RenderedMarkdown a[data-commandlinker-args]");
  if (!link) return;
  const { path, id } = JSON.parse(link.dataset.commandlinkerArgs);
  const page = path.match(/^(book\/.*)\.md$|^(notebooks\/\w+)\.ipynb$/);
  if (!page) return;
  event.preventDefault();
  event.stopPropagation();
  open(`${lab}../${page[1] ?? page[2]}.html${id ?? ""}`);
}

addEventListener("click", openInTheBook, true);
