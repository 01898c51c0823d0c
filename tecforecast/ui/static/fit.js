// Tells page.css how much of the window the briefing's words take, so that its figures can have the rest.
export default function () {
  const timer = setInterval(() => {
    const figures = document.querySelector(".st-key-briefing");
    const page = document.querySelector('[data-testid="stMainBlockContainer"]');
    if (!figures?.offsetHeight) return;
    const words = page.offsetHeight - figures.offsetHeight + 4;
    const style = document.documentElement.style;
    if (!(Math.abs(parseInt(style.getPropertyValue("--tec-words")) - words) < 3)) style.setProperty("--tec-words", `${words}px`);
  }, 100);
  return () => clearInterval(timer);
}
