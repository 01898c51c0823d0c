// Copies the address of this view with its issue time pinned, and keeps the player's lead in the address.
const THIS_COMPUTER = /^(localhost|.*\.localhost|127(\.\d+){3}|0\.0\.0\.0|\[::1?\])$/; // behind a proxy it is none of these
const HOW_TO_SHARE = `To share it, put the dashboard behind a proxy with a login, as the manual's page for operators shows,
  or on a trusted network start it with “tecforecast serve --host 0.0.0.0”.`;
const USE_ITS_NAME = "To share it, open the dashboard by this computer's name or address, and copy the link there.";

function showNote(advice) {
  document.querySelector(".tec-link-note")?.remove();
  const note = document.body.appendChild(document.createElement("div"));
  Object.assign(note, { className: "tec-link-note", role: "status", onclick: () => note.remove() });
  note.textContent = `This link works on this computer alone. ${advice}`;
  setTimeout(() => note.remove(), 15000);
}

export default function ({ parentElement, data }) {
  const button = parentElement.querySelector("button") ?? parentElement.appendChild(document.createElement("button"));
  button.className = "tec-button";
  button.textContent = "Copy link";
  button.title = "Copies a link to this view, pinned to its issue time";
  button.setAttribute("aria-live", "polite"); // so that "Copied" is read out
  button.onkeydown = ({ key }) => {
    if (key === "Escape") document.querySelector(".tec-link-note")?.remove();
  };

  function withLead(address) {
    if (window.tecforecastLead !== undefined) address.searchParams.set("lead", window.tecforecastLead);
    return address.href;
  }

  button.onclick = async () => {
    const address = new URL(location.pathname, location.origin);
    address.search = new URLSearchParams(data.parameters);
    const link = withLead(address);
    if (THIS_COMPUTER.test(location.hostname)) showNote(data.listensAlone ? HOW_TO_SHARE : USE_ITS_NAME);
    try {
      await navigator.clipboard.writeText(link);
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy link"), 2000);
    } catch {
      prompt("Copy this link:", link); // browsers close the clipboard to pages served without TLS
    }
  };

  clearInterval(button.timer);
  button.timer = setInterval(() => {
    const address = new URL(location.href);
    if (window.tecforecastLead !== undefined && address.searchParams.get("lead") !== String(window.tecforecastLead)) {
      history.replaceState(history.state, "", withLead(address));
    }
  }, 400);
  return () => clearInterval(button.timer);
}
