// The mark and the chime of an unanswered call. They name nobody.

const mark = document.getElementById("staff-needed");
const everyMs = 1000 * JSON.parse(document.getElementById("data").textContent).chime_every_s;
let timer = null;

// A browser may refuse sound until the page is touched. The mark stays either way.
const chime = () => new Audio("/sound/chime").play().catch(() => {});

export function showStaffNeeded(needed) {
  mark.hidden = !needed;
  document.body.classList.toggle("staff-needed", Boolean(needed));
  if (!needed) {
    clearInterval(timer);
    timer = null;
  } else if (timer === null) {
    chime();
    timer = setInterval(chime, everyMs);
  }
}
