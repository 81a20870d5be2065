// The stops at which robots wait for someone, each with its button. They are always in sight.

const CONFIRMED_SHOWN_MS = 1500;

class Confirmations {
  /** By "task/stop": {id, stop, title, subtitle, isSending, confirmedAt}. */
  #entries = new Map();
  #movedAt = -Infinity;
  #inContact = false;

  constructor() {
    byId("confirmations").onclick = (event) => {
      if (event.target.matches("button") && event.detail <= 1) this.#confirm(event.target.parentElement.entry);
    };
  }

  show(scene, tasks, inContact) {
    const [before, waiting] = [String([...this.#entries.keys()]), new Set()];
    for (const task of tasks.filter((one) => one.awaits_confirmation && nextStop(one))) {
      const [{ id }, stop] = [task, task.stops_done + 1];
      const key = `${id}/${stop}`;
      waiting.add(key);
      if (this.#entries.has(key)) continue;
      const title = `${task.robot} waits at ${stopPlace(scene, nextStop(task))}`;
      const subtitle = `Stop ${stop} of ${task.stops.length}, task ${taskLabel(task)}`;
      this.#entries.set(key, { id, stop, title, subtitle });
    }
    // A confirmed row stays a moment, or a second tap would land on whatever is beneath it.
    for (const [key, { isSending, confirmedAt }] of this.#entries) {
      const stays = confirmedAt ? performance.now() - confirmedAt < CONFIRMED_SHOWN_MS : waiting.has(key);
      if (!stays && !isSending) this.#entries.delete(key);
    }
    if (before !== String([...this.#entries.keys()])) this.#movedAt = performance.now();
    this.#inContact = inContact;
    this.#draw();
  }

  #draw() {
    // Rows that have just moved take no press, since it was aimed at another robot's.
    const isSteady = performance.now() - this.#movedAt > DOUBLE_CLICK_MS;
    byId("confirmations").hidden = !this.#entries.size;
    fill(byId("confirmations"), [...this.#entries.values()], "li", (row, entry) => {
      if (!row.firstChild) row.append(byId("confirmation-row").content.cloneNode(true));
      row.entry = entry;
      setText(row.querySelector("b"), entry.title);
      setText(row.querySelector("span"), entry.subtitle);
      const button = row.querySelector("button");
      setText(button, entry.confirmedAt ? "Confirmed" : entry.isSending ? "Sending…" : "Confirm");
      button.disabled = Boolean(entry.confirmedAt || entry.isSending) || !isSteady || !this.#inContact;
    });
  }

  /** The request names its stop, so a repeat cannot confirm the next one. */
  async #confirm(entry) {
    entry.isSending = true;
    this.#draw();
    try {
      await insist(`api/tasks/${entry.id}/confirm`, { stop: entry.stop });
      entry.confirmedAt = performance.now();
    } catch (error) {
      toast(`Could not confirm stop ${entry.stop} of task ${entry.id}: ${error.message}`, "alarm");
    }
    entry.isSending = false;
    this.#draw();
  }
}
