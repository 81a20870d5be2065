// What the operator can do to a running fleet: stop it, resume it, and edit its tasks.

const COMMAND_TIMEOUT_MS = 6000;
const STOP_RETRY_MS = 500;
const TOKEN = new URLSearchParams(location.search).get("token");

/** Ask the server. With a `body` it is a command. Throws an Error that says what went wrong. */
async function ask(route, timeoutMs, body) {
  const headers = TOKEN ? { Authorization: `Bearer ${TOKEN}` } : {};
  const command = body && {
    method: "POST", body: JSON.stringify(body), headers: { ...headers, "Content-Type": "application/json" },
  };
  const response = await fetch(route, { headers, signal: AbortSignal.timeout(timeoutMs), ...command })
    .catch(() => Promise.reject(new Error("the live view's server does not answer")));
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

async function command(route, body) {
  return (await ask(route, COMMAND_TIMEOUT_MS, body)).json();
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
        await new Promise((retry) => setTimeout(retry, STOP_RETRY_MS));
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

/** Adds a task from two clicks, and serves the buttons of the task list. */
class TaskTool {
  #start = null;
  #cursor = [0, 0];

  constructor(viewer) {
    this.viewer = viewer;
    const toggle = (byId("add-task").onclick = () => this.setActive(!viewer.tool));
    const move = (offset) => () => viewer.tool && this.#moveCursor(offset);
    onKeys({
      a: toggle,
      Escape: () => this.setActive(false),
      Enter: () => viewer.tool && this.click(this.#cursor),
      ...Object.fromEntries(Object.entries(ARROWS).map(([key, offset]) => [key, move(offset)])),
    });
    // The list is sorted by state, so a row may hold another task by the time the button is released.
    let pressed = null;
    const target = (event) => event.target.matches("button") && [event.target.closest("tr").key, event.target.textContent];
    byId("tasks").onpointerdown = (event) => (pressed = target(event));
    byId("tasks").onclick = (event) => {
      if (!target(event)) return;
      const [id, action] = (event.detail && pressed) || target(event);
      if (action === "Cancel") report(`cancel task ${id}`, "api/cancel", { id });
      else report(`queue task ${id} again`, "api/requeue", { id });
    };
  }

  setActive(active) {
    const { viewer } = this;
    viewer.tool = active && !byId("add-task").disabled ? this : null;
    byId("add-task").setAttribute("aria-pressed", Boolean(viewer.tool));
    byId("map").classList.toggle("picking", Boolean(viewer.tool));
    byId("hint").hidden = !viewer.tool;
    this.#setStart(null);
    if (!viewer.tool) return;
    this.#cursor = cellOf(viewer.camera.toPlace([viewer.camera.width / 2, viewer.camera.height / 2]));
    byId("map").focus({ preventScroll: true });
  }

  hover(cell) {
    this.#cursor = cell;
    this.viewer.redraw();
  }

  click(cell) {
    if (!this.#isFree(cell)) return toast(`Column ${cell[0]}, row ${cell[1]} is not a free cell`, "alarm");
    if (!this.#start) return this.#setStart(cell);
    const request_id = `view-${crypto.getRandomValues(new Uint32Array(3)).join("-")}`;
    report("add the task", "api/add", { request_id, start: this.#start, goal: cell });
    return this.setActive(false);
  }

  draw(painter, camera) {
    const cursor = camera.toPixel(this.#cursor);
    const half = Math.max(camera.scale / 2, 4);
    const stroke = this.#isFree(this.#cursor) ? STYLE.ink : STYLE.alarm;
    const corners = rectangle(cursor[0] - half, cursor[1] - half, 2 * half, 2 * half);
    painter.shapes([[...corners, corners[0]]], { stroke, width: 2 });
    if (!this.#start) return;
    drawArrow(painter, camera.toPixel(this.#start), cursor, 0, { stroke, width: 1.5, dash: [5, 5] });
    drawStart(painter, camera.toPixel(this.#start), Math.max(0.3 * camera.scale, 5), STYLE.ink);
  }

  #isFree = ([column, row]) => this.viewer.scene.rows[row]?.[column] === ".";

  #setStart(cell) {
    this.#start = cell;
    setText(byId("hint"), `${cell ? "Now click its goal" : "Click the task's start"}. Escape gives up.`);
    this.viewer.redraw();
  }

  #moveCursor(offset) {
    this.hover(this.#cursor.map((value, axis) => value + offset[axis]));
    if (!this.viewer.camera.sees(this.#cursor)) this.viewer.camera.centreOn(this.#cursor);
  }
}
