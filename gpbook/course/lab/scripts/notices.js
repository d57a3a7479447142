// Messages at the foot of the page. A click dismisses one.

const area = document.createElement("div");
area.id = "gpcore-notices";
area.role = "status";
document.body.append(area);

// A notice takes the place of the last with its `id`. An `action` becomes a button.
export function notify(text, { id = "gpcore-notice", seconds, isError, action } = {}) {
  dismiss(id);
  const notice = document.createElement("div");
  notice.id = id;
  notice.textContent = text;
  notice.classList.toggle("gpcore-error", Boolean(isError));
  notice.onclick = () => notice.remove();
  if (action) {
    const button = notice.appendChild(document.createElement("button"));
    button.textContent = action.label;
    button.onclick = action.run;
  }
  if (seconds) setTimeout(() => notice.remove(), 1000 * seconds);
  area.append(notice);
}

export function dismiss(id) {
  document.getElementById(id)?.remove();
}
