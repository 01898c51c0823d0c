// Copies the address of this view with its issue time pinned, and keeps the player's lead in the address.
export default function ({ parentElement, data }) {
  const button = parentElement.querySelector("button") ?? parentElement.appendChild(document.createElement("button"));
  button.className = "tec-button";
  button.textContent = "Copy link";
  button.title = "Copies a link to this view, pinned to its issue time";

  function withLead(address) {
    if (window.tecforecastLead !== undefined) address.searchParams.set("lead", window.tecforecastLead);
    return address.href;
  }

  button.onclick = async () => {
    const address = new URL(location.pathname, location.origin);
    address.search = new URLSearchParams(data);
    const link = withLead(address);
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
