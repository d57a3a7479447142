"""The HTML report: one page that needs no network, no script and no other file."""

from collections.abc import Sequence
from html import escape
from pathlib import PurePath

from gpcore.cli.findings import Findings
from gpcore.diagnostics import summary

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 60rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h1 { font-size: 1.7rem; margin-bottom: 0; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.5rem .2rem 0; }
thead th { border-bottom: 1px solid #999; }
.cautions { border-left: 4px solid #D55E00; background: #fdf3ec; padding: .6rem 1rem .6rem 2rem; }
.panels { display: flex; flex-wrap: wrap; gap: .5rem; }
.panels img { max-width: 100%; }
figure { margin: 1.5rem 0; break-inside: avoid; }
figcaption { color: #555; font-size: .9rem; margin-top: .4rem; }
"""


def page(findings: Findings, validation: str, shape: str) -> str:
    """Return the report around two sets of figures. Every name from the file is escaped."""
    gp, runs = findings.gp, findings.runs
    title = escape(f"Gaussian-process fit of {runs.output_name}")
    source = escape(PurePath(findings.source).name)
    tables = "".join(
        f"<p>{heading}:</p>{_table(table, headed=True)}" for heading, table in summary.tables(gp)
    )
    heading, method = findings.method()
    columns = [("target", runs.output_name), ("inputs", ", ".join(runs.input_names))]
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>{_STYLE}</style>
</head>
<body>
<main>
<h1>{title}</h1>
<p>{len(runs.y):,} run{"s" * (len(runs.y) > 1)} from {source},
fitted by gpcore.</p>
<h2>Cautions</h2>
{_list(gp.report.cautions, "cautions") or "<p>None.</p>"}
<h2>What was read</h2>
{_table(columns)}
{_list(runs.notes, "notes")}
<h2>{heading}</h2>
<p>{method}</p>
{_table(findings.accuracy())}
{validation}
<h2>Model</h2>
{_table(findings.model())}
<p>A length scale is the distance over which an input changes the shape of the function. One that is
short against the input's range means fast variation; a long one, a slow or weak effect.</p>
{_table(findings.inputs(), headed=True)}
{tables}
<h2>The fitted function</h2>
{shape}
</main>
</body>
</html>
"""


def _list(sentences: Sequence[str], kind: str) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return items and f'<ul class="{kind}">{items}</ul>'


def _table(rows: Sequence[tuple[str, ...]], headed: bool = False) -> str:
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0] if headed)
    body = "".join(
        f'<tr><th scope="row">{escape(label)}</th>'
        + "".join(f"<td>{escape(cell)}</td>" for cell in cells)
        + "</tr>"
        for label, *cells in rows[headed:]
    )
    head = head and f"<thead><tr>{head}</tr></thead>"
    return f'<div class="table"><table>{head}<tbody>{body}</tbody></table></div>'
