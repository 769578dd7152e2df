// Every kind of ending gives a page that loads cleanly and fits, and figures that parse.

import assert from "node:assert/strict";
import { readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { photograph, run, sheet, visit } from "./harness.js";

const OPTIMUM = "configs/paper-optimum.toml";
const problem = (name) => `tests/browser/problems/${name}.toml`;

// The words of the command, its exit code, and a phrase that the page must have.
const CASES = {
  converged: [["run", OPTIMUM, "--reference"], 0, "The agents converged"],
  formation: [["run", "configs/paper-formation.toml"], 0, "0 at every check"],
  infeasible: [["run", problem("conflict")], 4, "The edges cannot all be met"],
  diverged: [["run", OPTIMUM, "--integrator", "euler", "--step", "2"], 5, "at fault"],
  space: [["run", "configs/drones.toml", "--transport", "tcp"], 0, "Frames between nodes"],
  line: [["run", "configs/consensus.toml"], 0, "Who talks to whom"],
  compared: [["compare", "configs/drones.toml"], 0, "Methods compared"],
  mixed: [["run", problem("mixed")], 0, "1 to 3"],
  alone: [["run", problem("alone")], 0, "alone"],
  unstarted: [["run", OPTIMUM, "--time-limit", "0"], 3, "Time ran out"],
  central: [["reference", OPTIMUM], 0, "Solved centrally"],
  ids: [["run", problem("odd-ids")], 4, "</script><img src=x onerror=alert(1)>"],
  million: [["run", OPTIMUM, "--step", "1e-6"], 3, "round 1,000,000"],
  hundred: [["run", sheet(10, 2)], 0, "The agents converged"],
  large: [["run", sheet(100, 2), "--max-rounds", "300"], 3, "of 10,000 agents"],
  "large-conflict": [["run", sheet(30, 2, [{ i: 435, j: 436, b: [1, 1] }])], 4, "The worst 20 of"],
  "large-space": [["run", sheet(100, 3), "--max-rounds", "300"], 3, "of 10,000 agents"],
  bench: [["bench", "--graph", "ring", "--agents", "4,16,64", "--rounds", "64", "--repeats", "2"], 0, "Against agents"],
};

const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };

/** The text in figures that is cut off by the figure's edge. */
function clippedText() {
  const isClipped = (text) => {
    const [box, figure] = [text, text.closest("svg")].map((element) => element.getBoundingClientRect());
    return box.left < figure.left || box.right > figure.right || box.top < figure.top || box.bottom > figure.bottom;
  };
  return [...document.querySelectorAll("svg text")].filter(isClipped).map((text) => text.textContent);
}

const isWellFormed = (svg) => !new DOMParser().parseFromString(svg, "image/svg+xml").querySelector("parsererror");

for (const [name, [words, exitCode, phrase]] of Object.entries(CASES)) {
  test(`the ${name} page`, async (context) => {
    const folder = run(words, exitCode);
    const report = join(folder, "report.html");
    const { size } = statSync(report);
    assert.ok(size < 5e6, `${size} bytes`);

    await visit(report, {}, async (page) => {
      assert.ok((await page.innerText("main")).includes(phrase));
      assert.deepEqual(await page.evaluate(clippedText), []);
      const loaded = await page.evaluate(() => performance.getEntriesByType("navigation")[0].domComplete);
      context.diagnostic(`${size} bytes, loaded in ${Math.round(loaded)} ms`);
      const figures = readdirSync(folder).filter((file) => file.endsWith(".svg"));
      assert.ok(figures.length > 0);
      await photograph(page, name);
      for (const figure of figures) {
        assert.ok(await page.evaluate(isWellFormed, readFileSync(join(folder, figure), "utf8")), figure);
      }
    });

    await visit(report, PHONE, async (page) => {
      assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), PHONE.viewport.width);
      await photograph(page, `${name}-phone`);
    });
  });
}
