// Tells the style which tables and pictures are wider than the page, and lets the keyboard scroll those.

const widths = new ResizeObserver((changes) => {
  for (const { target: box } of changes) {
    const scrolls = box.scrollWidth > box.clientWidth + 1;
    requestAnimationFrame(() => { // the hint changes the box's height, which an observer must not
      box.dataset.scrolls = scrolls;
      box.tabIndex = scrolls ? 0 : -1;
    });
  }
});
for (const box of document.querySelectorAll(".wide")) widths.observe(box);
