// Tells a barcode scanner from a person: a scanner types faster than anyone can.

const SCAN_GAP_MS = 80;
const PAUSE_MS = 400;
const SHORTEST = 2;
const SHORTEST_WITHOUT_ENTER = 5;

// Whatever the scan typed into a field is taken out again before `onScan` gets it.
export function watchForScans(onScan) {
  let run = null;
  let timer;

  function finish(shortest) {
    const ended = run;
    run = null;
    clearTimeout(timer);
    if (!ended || ended.text.length < shortest) return false;
    const gaps = ended.times.slice(1).map((time, index) => time - ended.times[index]).sort((a, b) => a - b);
    if (gaps[Math.floor((gaps.length - 1) / 2)] > SCAN_GAP_MS) return false;
    for (const [input, value] of ended.before) input.value = value;
    onScan(ended.text);
    return true;
  }

  addEventListener(
    "keydown",
    (event) => {
      if (event.key === "Enter" || event.key === "Tab") {
        if (!finish(SHORTEST)) return;
        event.preventDefault(); // or it would press whichever button has the focus
        event.stopImmediatePropagation();
      } else if (event.key.length === 1 && !event.repeat) {
        run ??= { text: "", times: [], before: [...document.querySelectorAll("input")].map((input) => [input, input.value]) };
        run.text += event.key;
        run.times.push(event.timeStamp);
        if (event.key === " " && run.text.length > 1 && !event.target.matches("input")) event.preventDefault();
        clearTimeout(timer);
        timer = setTimeout(() => finish(SHORTEST_WITHOUT_ENTER), PAUSE_MS);
      }
    },
    true,
  );
  addEventListener("pointerdown", () => finish(SHORTEST_WITHOUT_ENTER), true);
}
