// Conveniences only: every page and form works without them.

for (const all of document.querySelectorAll("[data-ticks]")) {
  all.closest("label").hidden = false;
  all.addEventListener("change", () => {
    for (const box of all.form.querySelectorAll(`[name="${all.dataset.ticks}"]`)) box.checked = all.checked;
  });
}

const menu = document.querySelector(".menu"); // it scrolls: sideways on a narrow screen, and down on a short one
const current = menu?.querySelector("[aria-current]");
if (current) menu.scrollTo(current.offsetLeft - menu.clientWidth / 3, current.offsetTop - menu.clientHeight * 0.8);

document.addEventListener("submit", (event) => {
  const { dataset, method } = event.target;
  if (dataset.sure && !confirm(dataset.sure)) event.preventDefault();
  else if (method === "post") event.submitter?.setAttribute("aria-busy", "true");
});

window.addEventListener("pageshow", () => {
  for (const button of document.querySelectorAll("[aria-busy]")) button.removeAttribute("aria-busy");
});

document.addEventListener("keydown", (event) => {
  const search = document.querySelector("[type=search]");
  if (event.key === "/" && search && !event.target.matches("input, select, textarea")) {
    event.preventDefault();
    search.select();
    search.focus();
  }
});
