// Axes, sliders and start-up, shared by the figures. Charts are drawn at their size on
// screen, so their text is as large on a phone as on a desktop.

const linspace = (a, b, n) => Array.from({ length: n }, (_, i) => a + ((b - a) * i) / (n - 1));

function format(value, digits = 3) {
  if (!Number.isFinite(value)) return "not available";
  const rounded = Number(value.toPrecision(digits));
  const plain = rounded === 0 || (Math.abs(rounded) >= 1e-3 && Math.abs(rounded) < 1e5);
  return (plain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

function add(parent, tag, attributes = {}, text = "") {
  const space = tag === "svg" ? "http://www.w3.org/2000/svg" : parent.namespaceURI;
  const node = parent.appendChild(document.createElementNS(space, tag));
  for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
  node.textContent = text;
  return node;
}

// Maps an axis {range, log} to the pixels from..to, and back.
function scale({ range, log, ticks }, from, to) {
  const [lo, hi] = log ? range.map(Math.log10) : range;
  const map = (v) => from + (((log ? Math.log10(v) : v) - lo) / (hi - lo)) * (to - from);
  const value = (t) => (log ? 10 ** t : t);
  map.invert = (p) => value(lo + ((p - from) / (to - from)) * (hi - lo));
  const rough = Math.max((hi - lo) / 6, log ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * [1, 2, 5, 10].find((m) => m * unit >= rough);
  const [first, last] = [Math.ceil(lo / step - 1e-9), Math.floor(hi / step + 1e-9)];
  const values = Array.from({ length: last - first + 1 }, (_, i) => value((first + i) * step));
  map.ticks = ticks ?? values.map((v) => [v, format(v, 6)]);
  return map;
}

// Empties an <svg>, draws the axes, and returns the means to draw on them.
function chart(svg, x, y, title = "") {
  const width = svg.getBoundingClientRect().width;
  const height = Math.max(230, Math.min(300, 0.7 * width));
  const left = y.margin ?? 56;
  const [top, w, h] = [22, Math.max(width - left - 12, 1), height - 62];
  svg.replaceChildren();
  svg.setAttribute("height", height);
  const area = add(svg, "svg", { x: left, y: top, width: w, height: h });
  const [sx, sy] = [scale(x, 0, w), scale(y, h, 0)];
  const write = (text, anchor, at) => add(svg, "text", { "text-anchor": anchor, ...at }, text);
  let frame = `M${left},${top}h${w}v${h}h${-w}z`;
  for (const [v, text] of sx.ticks) {
    frame += `M${left + sx(v)},${top + h}v4`;
    write(text, "middle", { x: left + sx(v), y: top + h + 17 });
  }
  for (const [v, text] of sy.ticks) {
    frame += `M${left},${top + sy(v)}h-4`;
    write(text, "end", { x: left - 6, y: top + sy(v) + 4 });
  }
  add(svg, "path", { d: frame, class: "gp-frame" });
  write(title, "end", { x: left + w, y: 14 });
  write(x.label, "middle", { x: left + w / 2, y: height - 5 });
  write(y.label, "middle", { transform: `translate(12,${top + h / 2})rotate(-90)` });
  const drawable = (a, b) => Number.isFinite(sx(a) + sy(b));
  const line = (xs, ys, style) => {
    const points = xs.flatMap((a, i) =>
      drawable(a, ys[i]) ? `${sx(a).toFixed(1)},${sy(ys[i]).toFixed(1)}` : [],
    );
    add(area, "path", { d: points.length ? `M${points.join("L")}` : "", class: style });
  };
  const dots = (xs, ys, style, r = 3) =>
    xs.forEach((a, i) => {
      if (drawable(a, ys[i])) add(area, "circle", { cx: sx(a), cy: sy(ys[i]), r, class: style });
    });
  const locate = (event) => {
    const box = svg.getBoundingClientRect();
    return [sx.invert(event.clientX - box.left - left), sy.invert(event.clientY - box.top - top)];
  };
  return { area, w, h, sx, sy, line, dots, locate };
}

// The data, the posterior mean, and 95% bands for the function and for a new observation.
function drawFit(svg, data, model, eta, normals = []) {
  const axes = chart(svg, { range: data.xlim, label: "x" }, { range: data.ylim, label: "y" });
  const grid = [...new Set([...linspace(...data.xlim, 120), ...data.x])].sort((a, b) => a - b);
  const { mean, std } = model.predict(grid);
  const edge = (z, noise) => mean.map((m, i) => m + z * Math.sqrt(std[i] ** 2 + noise));
  const outline = [...edge(1.96, 0), ...edge(-1.96, 0).reverse()];
  axes.line([...grid, ...[...grid].reverse()], outline, "gp-band");
  for (const z of [-1.96, 1.96]) axes.line(grid, edge(z, eta * model.variance), "gp-dashed");
  if (normals.length) model.sample(grid, normals).forEach((f) => axes.line(grid, f, "gp-draw"));
  axes.line(grid, mean, "gp-curve");
  axes.dots(data.x, data.y, "gp-data");
}

const FIT_KEY = {
  "gp-curve": "posterior mean",
  "gp-band": "95% for the function",
  "gp-dashed": "95% for a new observation",
};

// Builds the parts of a figure: one <svg> per description, a key, controls and a readout.
function layout(root, descriptions, key) {
  const row = add(root, "div", { class: "gp-panels" });
  const panels = descriptions.map((text) => add(row, "svg", { role: "img", "aria-label": text }));
  const legend = add(root, "div", { class: "gp-key" });
  for (const [style, text] of Object.entries(key)) {
    const entry = add(legend, "span");
    const icon = add(entry, "svg", { width: 24, height: 12, "aria-hidden": true });
    if (style === "gp-band") add(icon, "rect", { width: 20, height: 12, class: style });
    else add(icon, "line", { x2: 20, y1: 6, y2: 6, class: style });
    entry.append(text);
  }
  const controls = add(root, "div", { class: "gp-controls" });
  return { panels, controls, readout: add(root, "output", { class: "gp-readout" }) };
}

// A native slider, so that keys, touch and screen readers work. It runs over 0..last.
function slider(parent, name, last, valueAt, describe) {
  const label = add(parent, "label");
  const text = add(label, "span");
  const input = add(label, "input", { type: "range", max: last, "aria-label": name });
  const control = {
    move(position, value = valueAt(position)) {
      input.value = position;
      control.value = value;
      text.textContent = `${name}: ${describe(value)}`;
      input.setAttribute("aria-valuetext", describe(value));
    },
  };
  input.addEventListener("input", () => control.move(Number(input.value)));
  // Left and right would otherwise turn the page of the book.
  input.addEventListener("keydown", (event) => event.stopPropagation());
  return control;
}

function logSlider(parent, name, [lo, hi], initial) {
  const control = slider(parent, name, 100, (i) => lo * (hi / lo) ** (i / 100), format);
  control.set = (wanted) => {
    const value = Math.min(Math.max(wanted, lo), hi);
    control.move((100 * Math.log(value / lo)) / Math.log(hi / lo), value);
  };
  control.set(initial);
  return control;
}

function button(parent, text, action) {
  add(parent, "button", { type: "button" }, text).addEventListener("click", action);
}

// Starts a figure and puts it in the place of the static image just before it.
function mount(root, figure) {
  const data = JSON.parse(root.dataset.values, (_, value) => value ?? NaN);
  const draw = figure(root, data);
  draw();
  const images = root.closest(".cell_output, .jp-OutputArea")?.querySelectorAll("img") ?? [];
  const before = (image) => image.compareDocumentPosition(root) & Node.DOCUMENT_POSITION_FOLLOWING;
  const image = [...images].filter(before).pop();
  if (image) {
    root.closest(".text_html, .jp-OutputArea-child")?.classList.add("gp-vacated");
    image.classList.add("gp-static");
    (image.closest("a") ?? image).before(root);
  }
  root.addEventListener("input", draw);
  let width;
  new ResizeObserver(() => {
    if (root.clientWidth !== width) requestAnimationFrame(draw);
    width = root.clientWidth;
  }).observe(root);
  root.dataset.ready = "true";
}
