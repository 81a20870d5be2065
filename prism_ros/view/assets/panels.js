// The lists beside the map: the chosen robot, all robots, and the tasks.

const MOST_ROWS = 400;
const TASK_ORDER = ["failed", "started", "assigned", "queued", "unreleased", "refused", "not done", "done"];
const TONES = new Map(Object.entries({
  waiting: "warn", stopped: "alarm", silent: "alarm", resting: "quiet", unreleased: "quiet",
  done: "good", failed: "alarm", refused: "alarm", "not done": "alarm", cancelled: "quiet",
}));

const taskLabel = (task) => (task.name ? `${task.id} ${task.name}` : String(task.id));
const nextStop = ({ stops, stops_done: done }) => stops[done];

function taskCells({ start, goal, stops }) {
  if (stops.length > 2) return `${stops.length} stops`;
  if (!stops.length) return `${start ?? "?"} → ${goal ?? "?"}`;
  return `${stops.length > 1 ? `${cellOf(stops[0].at)} ` : ""}→ ${cellOf(stops.at(-1).at)}`;
}

/** A stop's place by name if it has one, and its heading in degrees from the map's x axis. */
function stopPlace(scene, { at, yaw }) {
  const cell = String(cellOf(at));
  const name = scene.places.find((place) => String(place.at) === cell)?.name ?? cell;
  if (yaw === undefined) return name;
  return `${name} facing ${Math.round((wrapped(yaw + (scene.origin?.[2] ?? 0)) * 180) / Math.PI) + 0}°`;
}

function stopText(scene, stop) {
  const confirm = stop.confirm && (stop.timeout_s ? `confirm within ${stop.timeout_s} s` : "confirm");
  const wait = stop.wait_s && `wait ${stop.wait_s} ${DATA.run?.unit === "step" ? "steps" : "s"}`;
  return [stopPlace(scene, stop), wait, confirm].filter(Boolean).join(", ");
}

function taskState(task) {
  const { state, reason, stops, stops_done: done } = task;
  const stop = `stop ${done + 1} of ${stops.length}`;
  if (task.awaits_confirmation) return `confirm ${stop}`;
  if (stops.length > 1 && nextStop(task) && (state === "assigned" || state === "started")) return stop;
  const progress = stops.length > 1 && done && nextStop(task) ? ` at ${stop}` : "";
  const priority = state === "queued" && task.priority ? `, priority ${task.priority}` : "";
  return state + progress + priority + (reason && `: ${reason}`);
}

function batteryCell({ charge, charging, battery_volts: volts, battery_low: low }) {
  const level = Number.isFinite(charge) ? `${Math.round(100 * charge)}%` : volts ? `${volts.toFixed(1)} V` : "";
  const text = [level, charging ? "charging" : low && "low"].filter(Boolean).join(" ") || "–";
  return { text, tone: charging ? "good" : low && "alarm", meter: charge };
}

function stateText(robot) {
  if (robot.waiting_for.length) return `waits for ${listed(robot.waiting_for, 3)}`;
  const explained = robot.detail && (robot.activity === "stopped" || isSilent(robot));
  if (robot.has_charger && robot.activity === "driving") return "to a charger";
  return explained ? robot.detail : robot.activity;
}

/** A row is {key, chosen, cells}, and a cell {text, tone, swatch, wraps, meter, title} or {action}. */
function fillTable(kind, rows, total = rows.length) {
  const wanted = byId(`${kind}-filter`).value.trim().toLowerCase();
  const matching = wanted
    ? rows.filter(({ cells }) => cells.some(({ text }) => String(text ?? "").toLowerCase().includes(wanted)))
    : rows;
  const shown = matching.slice(0, MOST_ROWS);
  setText(byId(`${kind}-count`), shown.length < total ? `${shown.length} of ${total}` : total);
  fill(byId(`${kind}s`), shown, "tr", (line, row) => {
    const signature = JSON.stringify(row);
    if (line.signature === signature) return;
    Object.assign(line, { signature, key: row.key, className: row.chosen ? "chosen" : "" });
    fill(line, row.cells, "td", fillCell);
  });
}

function fillCell(cell, { text, tone, swatch, wraps, meter, title, action }) {
  if (text === undefined) return fill(cell, action ? [action] : [], "button", setText);
  setText(cell, text);
  cell.title = title || text;
  const hasMeter = Number.isFinite(meter);
  if (hasMeter) cell.style.setProperty("--meter", `${100 * meter}%`);
  cell.className = [tone, swatch && "swatch", wraps && "wraps", hasMeter && "meter"].filter(Boolean).join(" ");
  return swatch && cell.style.setProperty("--swatch", swatch);
}

function showRobots(robots, chosen) {
  const colours = coloursOf(robots);
  // Where the list is too long to take in, robots in trouble come first.
  const trouble = (robot) => (robots.length > STYLE.crowdRobots ? 2 * isSilent(robot) + !!robot.battery_low : 0);
  fillTable("robot", [...robots].sort((a, b) => trouble(b) - trouble(a)).map((robot) => ({
    key: robot.name,
    chosen: robot.name === chosen,
    cells: [
      { text: robot.name, swatch: colours.get(robot.name) },
      { text: stateText(robot), tone: TONES.get(robot.activity), wraps: true },
      { text: robot.task ?? "–" },
      DATA.live ? batteryCell(robot) : { text: robot.leader || "–" },
      { text: robot.bounded.length + robot.infinite.length || "–" },
    ],
  })));
}

function taskAction({ state }) {
  if (OPEN_STATES.has(state)) return "Cancel";
  return state === "failed" || state === "cancelled" ? "Queue again" : "";
}

function showTasks(scene, { tasks, totals }, chosen) {
  const rank = ({ state }) => (TASK_ORDER.includes(state) ? TASK_ORDER.indexOf(state) : TASK_ORDER.length);
  fillTable("task", [...tasks].sort((a, b) => rank(a) - rank(b)).map((task) => ({
    key: task.id,
    chosen: task.robot === chosen,
    cells: [
      { text: taskLabel(task) },
      { text: taskCells(task), tone: "quiet", title: task.stops.map((stop) => stopText(scene, stop)).join("\n") },
      {
        text: taskState(task),
        tone: task.awaits_confirmation ? "warn" : TONES.get(task.state),
        wraps: true,
        meter: task.robot && OPEN_STATES.has(task.state) && task.stops.length > 1 ? task.stops_done / task.stops.length : null,
      },
      task.robot || !task.named_robot ? { text: task.robot || "–" } : { text: `for ${task.named_robot}`, tone: "quiet" },
      ...(DATA.live ? [{ action: taskAction(task) }] : []),
    ],
  })), totals?.tasks);
}

function showChosen(scene, frame, chosen) {
  const robot = frame.robots.find(({ name }) => name === chosen);
  byId("chosen").hidden = !robot;
  if (!robot) return;
  const task = frame.tasks.find(({ id }) => id === robot.task);
  const stops = task?.stops.map((stop, index) => [`Stop ${index + 1}`, stopText(scene, stop)]) ?? [];
  const ahead = stops.slice(task?.stops_done).slice(0, STYLE.mostStops);
  const network = networksOf(frame.robots).get(robot.leader);
  setText(byId("chosen-name"), robot.name);
  fillFacts(byId("chosen-facts"), [
    ["State", robot.detail ? `${robot.activity}: ${robot.detail}` : robot.activity],
    ["Waits for", listed(robot.waiting_for)],
    ["Task", task ? `${taskLabel(task)}: ${taskCells(task)}, ${taskState(task)}` : "none"],
    ...ahead,
    ["Network", robot.leader && (network ? `${network.length} robots, led by ${robot.leader}` : "alone")],
    ["Radio links", listed(robot.links)],
    ["Bounded packets", robot.leader && (listed(robot.bounded, 30) || "none")],
    ["Infinite packets", robot.leader && (listed(robot.infinite, 30) || "none")],
    ["Battery", (robot.battery_volts || Number.isFinite(robot.charge)) && batteryCell(robot).text],
    ["Voltage", Number.isFinite(robot.charge) && robot.battery_volts && `${robot.battery_volts.toFixed(1)} V`],
  ].filter(([, value]) => value));
}
