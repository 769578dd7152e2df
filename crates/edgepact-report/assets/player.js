// Moves the agents along the trails that are already drawn. src/run/scene.rs describes the markup.

const SECONDS_TO_PLAY = 8;
const FEWEST_FRAMES_A_SECOND = 4;

/** "1,2 3,4" as [[1, 2], [3, 4]]. */
const pairs = (text) => text.split(" ").map((pair) => pair.split(",").map(Number));

/** The point at `position`, which may lie between two frames. A short track stays at its end. */
function along(track, position) {
  const frame = Math.min(Math.floor(position), track.length - 1);
  const [from, to] = [track[frame], track[frame + 1] ?? track[frame]];
  return from.map((value, k) => value + (position - frame) * (to[k] - value));
}

/** A function that shows `group` at a position. */
function scene(group) {
  const trails = [...group.querySelectorAll(".trail")];
  const tracks = trails.map((trail) => pairs(trail.getAttribute("points")));
  const agents = group.querySelectorAll(".agent");
  const bundles = [...group.querySelectorAll("[data-ends]")].map((path) => [path, pairs(path.dataset.ends)]);
  return (position) => {
    const places = tracks.map((track) => along(track, position));
    places.forEach((place, k) => {
      agents[k].setAttribute("transform", `translate(${place})`);
      trails[k].setAttribute("points", [...tracks[k].slice(0, Math.ceil(position)), place].join(" "));
    });
    for (const [path, edges] of bundles) {
      path.setAttribute("d", edges.map(([i, j]) => `M${places[i]}L${places[j]}`).join(""));
    }
  };
}

function connect(player) {
  const [button, slider, readout] = player.children;
  const moments = player.dataset.moments.split("|");
  const last = moments.length - 1;
  const framesASecond = Math.max(last / SECONDS_TO_PLAY, FEWEST_FRAMES_A_SECOND);
  const scenes = [...document.querySelectorAll(".moving")].map((group) => [group.closest("figure"), scene(group)]);
  let position = last;
  let request = null;

  function show(next) {
    position = next;
    slider.value = Math.round(position);
    readout.value = moments[slider.value];
    slider.setAttribute("aria-valuetext", readout.value);
    for (const [figure, showAt] of scenes) {
      if (!figure.hidden) showAt(position);
    }
  }

  function pause() {
    cancelAnimationFrame(request);
    request = null;
    button.textContent = "Play";
  }

  function play() {
    const from = position < last ? position : 0;
    let started = null;
    const advance = (now) => {
      started ??= now;
      show(Math.min(from + (framesASecond * (now - started)) / 1000, last));
      if (position < last) request = requestAnimationFrame(advance);
      else pause();
    };
    request = requestAnimationFrame(advance);
    button.textContent = "Pause";
  }

  button.addEventListener("click", () => (request === null ? play() : pause()));
  slider.addEventListener("input", () => {
    pause();
    show(slider.valueAsNumber);
  });
  // A view that a menu reveals has to catch up.
  document.addEventListener("change", () => show(position));
}

document.querySelectorAll(".player").forEach(connect);
