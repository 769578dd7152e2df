// The theme, the menus of views, and saving a view.

const darkStyle = document.getElementById("dark-style");
document.getElementById("theme").addEventListener("click", () => {
  darkStyle.media = matchMedia(darkStyle.media).matches ? "not all" : "screen";
});

// Menus of one name move together.
const menus = [...document.querySelectorAll(".panel select")];
const nameOf = (menu) => menu.getAttribute("aria-label");
for (const changed of menus) {
  changed.addEventListener("change", () => {
    for (const menu of menus.filter((menu) => nameOf(menu) === nameOf(changed))) {
      menu.selectedIndex = changed.selectedIndex;
      menu.closest(".panel").querySelectorAll("figure").forEach((figure, index) => {
        figure.hidden = index !== menu.selectedIndex;
      });
    }
  });
}

/** Downloads a figure as it stands, in the light colours that suit paper. */
function save(svg) {
  const copy = svg.cloneNode(true);
  const add = (tag, text) => {
    const element = document.createElementNS(svg.namespaceURI, tag);
    element.textContent = text;
    copy.prepend(element);
  };
  add("style", document.getElementById("figure-style").textContent);
  add("desc", svg.nextElementSibling.textContent);
  const file = new Blob([new XMLSerializer().serializeToString(copy)], { type: "image/svg+xml" });
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = `${nameOf(svg).toLowerCase().replace(/\W+/g, "-")}.svg`;
  link.click();
  URL.revokeObjectURL(link.href);
}

for (const button of document.querySelectorAll(".save")) {
  button.addEventListener("click", () => {
    save(button.closest(".panel").querySelector("figure:not([hidden]) svg"));
  });
}
