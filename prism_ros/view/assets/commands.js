// What the operator can do to a running fleet: stop it, resume it, and edit its tasks.

const COMMAND_TIMEOUT_MS = 6000;
const RETRY_MS = 500;
const COMMAND_TRIES = 3;
const DOUBLE_CLICK_MS = 500;
const pause = (ms) => new Promise((done) => setTimeout(done, ms));
const TOKEN = new URLSearchParams(location.search).get("token");

/** The server took the request and said no. After any other error, a command may have been done. */
class Refused extends Error {}

/** Ask the server. With a `body` it is a command. Throws an Error that says what went wrong. */
async function ask(route, timeoutMs, body) {
  const headers = TOKEN ? { Authorization: `Bearer ${TOKEN}` } : {};
  const command = body && {
    method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" },
  };
  const response = await fetch(route, { headers, signal: AbortSignal.timeout(timeoutMs), ...command })
    .catch(() => Promise.reject(new Error("the live view's server does not answer")));
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)((await response.json()).error);
  return response;
}

async function command(route, body) {
  return (await ask(route, COMMAND_TIMEOUT_MS, body)).json();
}

/** Send a command that is safe to repeat, and again if its answer is lost. */
async function insist(route, body) {
  for (let tries = 1; ; tries++) {
    try {
      return await command(route, body);
    } catch (error) {
      if (error instanceof Refused || tries === COMMAND_TRIES) throw error;
      await pause(RETRY_MS);
    }
  }
}

async function report(what, route, body) {
  try {
    toast((await command(route, body)).message);
  } catch (error) {
    toast(`Could not ${what}: ${error.message}`, "alarm");
  }
}

/** The stop buttons, and the dialog that guards a resume. "" names the whole fleet. */
class StopControl {
  /** For each stop that has not got through yet, why not. */
  undelivered = new Map();
  #stopped = [];
  #resuming = "";

  constructor(viewer, changed) {
    Object.assign(this, { viewer, changed });
    // On the press, not the release: a hurried hand may slide off the button.
    byId("stop").onpointerdown = byId("stop").onclick = () => this.stop("");
    addEventListener("keydown", (event) => {
      if (event.key !== " " || isTyping(event) || event.target === byId("floor-clear")) return;
      event.preventDefault();
      if (!event.repeat) this.stop("");
    }, { capture: true });
    // The list is sorted, so the fleet's stop is released before that of any one robot.
    byId("resume").onclick = () => this.#offerResume(this.#stopped[0]);
    byId("stop-one").onclick = () =>
      (this.#stopped.includes(viewer.chosen) ? this.#offerResume(viewer.chosen) : this.stop(viewer.chosen));
    byId("floor-clear").onchange = (event) => (byId("really-resume").disabled = !event.target.checked);
    byId("really-resume").onclick = () => report("resume", "api/resume", { robot: this.#resuming });
  }

  /** Send a stop until it is taken. */
  async stop(robot) {
    closeDialogs();
    if (this.undelivered.has(robot)) return;
    this.undelivered.set(robot, "");
    while (this.undelivered.has(robot)) {
      this.changed();
      try {
        await command("api/stop", { robot });
        this.undelivered.delete(robot);
      } catch (error) {
        this.undelivered.set(robot, error.message);
        await pause(RETRY_MS);
      }
    }
  }

  show(stopped, inContact) {
    // A stop that someone presses meanwhile must not be released by a dialog opened before it.
    if (!inContact || JSON.stringify(stopped) !== JSON.stringify(this.#stopped)) byId("confirm-resume").close();
    this.#stopped = stopped;
    byId("resume").hidden = !stopped.length;
    setText(byId("resume"), stopped[0] ? `Resume ${stopped[0]}…` : "Resume…");
    byId("resume").disabled = !inContact || this.undelivered.size > 0;
    const isStopped = stopped.includes(this.viewer.chosen);
    setText(byId("stop-one"), isStopped ? "Resume this robot…" : "Stop this robot");
    byId("stop-one").disabled = isStopped && byId("resume").disabled;
  }

  #offerResume(robot) {
    this.#resuming = robot;
    setText(byId("resume-title"), robot ? `Resume ${robot}?` : "Resume the whole fleet?");
    byId("floor-clear").checked = false;
    byId("really-resume").disabled = true;
    openDialog("confirm-resume");
  }
}

/** Adds tasks. A request id is kept until it has had an answer, so a retry adds nothing twice. */
class TaskSender {
  isBusy = false;
  #requestId = null;

  /** Tells whether the fleet has taken a task. */
  async send(route, task) {
    if (this.isBusy) {
      toast("The last task is still on its way. Nothing more was sent.", "alarm");
      return false;
    }
    this.isBusy = true;
    this.#requestId ??= `view-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
    try {
      const answer = await insist(route, { ...task, request_id: this.#requestId });
      this.#requestId = null;
      toast(answer.message ?? `Task ${answer.id} is ${answer.state}`);
      return true;
    } catch (error) {
      if (error instanceof Refused) this.#requestId = null;
      toast(TaskSender.#explain(error), "alarm");
      return false;
    } finally {
      this.isBusy = false;
    }
  }

  static #explain(error) {
    if (!(error instanceof Refused)) return `The task may not have been added: ${error.message}. It is safe to try again.`;
    const earlier = /^request 'view-.*' already made task (\d+)/.exec(error.message);
    return earlier ? `Not added: the try before did get through, as task ${earlier[1]}.`
      : `Could not add the task: ${error.message}`;
  }
}

function serveTaskButtons() {
  // The list is sorted by state, so a row may hold another task by the time the button is released.
  let pressed = null;
  const target = (event) => event.target.matches("button") && [event.target.closest("tr").key, event.target.textContent];
  byId("tasks").onpointerdown = (event) => (pressed = target(event));
  byId("tasks").onclick = (event) => {
    // The second half of a double click was meant for whatever was here before.
    if (!target(event) || event.detail > 1) return;
    const [id, action] = (event.detail && pressed) || target(event);
    if (action === "Cancel") report(`cancel task ${id}`, "api/cancel", { id });
    else report(`queue task ${id} again`, "api/requeue", { id });
  };
}
