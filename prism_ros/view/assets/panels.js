// The lists beside the map: the chosen robot, all robots, and the tasks.

const MOST_ROWS = 400;
const TASK_ORDER = ["failed", "started", "assigned", "queued", "unreleased", "refused", "not done", "done"];
const TONES = new Map(Object.entries({
  waiting: "warn", stopped: "alarm", silent: "alarm", resting: "quiet", unreleased: "quiet",
  done: "good", failed: "alarm", refused: "alarm", "not done": "alarm", cancelled: "quiet",
}));

const taskLabel = (task) => (task.name ? `${task.id} ${task.name}` : String(task.id));
const taskCells = ({ start, goal }) => `${start ?? "?"} → ${goal ?? "?"}`;
const batteryText = ({ battery_volts: volts, battery_low: low }) =>
  (volts ? `${volts.toFixed(1)} V${low ? " low" : ""}` : "–");

function stateText(robot) {
  if (robot.waiting_for.length) return `waits for ${listed(robot.waiting_for, 3)}`;
  const explained = robot.detail && (robot.activity === "stopped" || isSilent(robot));
  return explained ? robot.detail : robot.activity;
}

/** A row is {key, chosen, cells}, and a cell {text, tone, swatch, wraps} or {action}. */
function fillTable(kind, rows) {
  const wanted = byId(`${kind}-filter`).value.trim().toLowerCase();
  const matching = wanted
    ? rows.filter(({ cells }) => cells.some(({ text }) => String(text ?? "").toLowerCase().includes(wanted)))
    : rows;
  const shown = matching.slice(0, MOST_ROWS);
  setText(byId(`${kind}-count`), shown.length < rows.length ? `${shown.length} of ${rows.length}` : rows.length);
  fill(byId(`${kind}s`), shown, "tr", (line, row) => {
    const signature = JSON.stringify(row);
    if (line.signature === signature) return;
    Object.assign(line, { signature, key: row.key, className: row.chosen ? "chosen" : "" });
    fill(line, row.cells, "td", fillCell);
  });
}

function fillCell(cell, { text, tone, swatch, wraps, action }) {
  if (text === undefined) return fill(cell, action ? [action] : [], "button", setText);
  setText(cell, text);
  cell.title = text;
  cell.className = [tone, swatch && "swatch", wraps && "wraps"].filter(Boolean).join(" ");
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
      DATA.live ? { text: batteryText(robot), tone: robot.battery_low && "alarm" } : { text: robot.leader || "–" },
      { text: robot.bounded.length + robot.infinite.length || "–" },
    ],
  })));
}

function taskAction({ state }) {
  if (OPEN_STATES.has(state)) return "Cancel";
  return state === "failed" || state === "cancelled" ? "Queue again" : "";
}

function showTasks(tasks, chosen) {
  const rank = ({ state }) => (TASK_ORDER.includes(state) ? TASK_ORDER.indexOf(state) : TASK_ORDER.length);
  fillTable("task", [...tasks].sort((a, b) => rank(a) - rank(b)).map((task) => ({
    key: task.id,
    chosen: task.robot === chosen,
    cells: [
      { text: taskLabel(task) },
      { text: taskCells(task), tone: "quiet" },
      { text: task.reason ? `${task.state}: ${task.reason}` : task.state, tone: TONES.get(task.state), wraps: true },
      { text: task.robot || "–" },
      ...(DATA.live ? [{ action: taskAction(task) }] : []),
    ],
  })));
}

function showChosen(frame, chosen) {
  const robot = frame.robots.find(({ name }) => name === chosen);
  byId("chosen").hidden = !robot;
  if (!robot) return;
  const task = frame.tasks.find(({ id }) => id === robot.task);
  const network = networksOf(frame.robots).get(robot.leader);
  setText(byId("chosen-name"), robot.name);
  fillFacts(byId("chosen-facts"), [
    ["State", robot.detail ? `${robot.activity}: ${robot.detail}` : robot.activity],
    ["Waits for", listed(robot.waiting_for)],
    ["Task", task ? `${taskLabel(task)}: ${taskCells(task)}, ${task.state}` : "none"],
    ["Network", robot.leader && (network ? `${network.length} robots, led by ${robot.leader}` : "alone")],
    ["Radio links", listed(robot.links)],
    ["Bounded packets", robot.leader && (listed(robot.bounded, 30) || "none")],
    ["Infinite packets", robot.leader && (listed(robot.infinite, 30) || "none")],
    ["Battery", robot.battery_volts && batteryText(robot)],
  ].filter(([, value]) => value));
}
