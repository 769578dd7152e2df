// Runs the command, and opens what it wrote in Chromium with every complaint recorded.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { fileURLToPath, pathToFileURL } from "node:url";

import { chromium } from "playwright-core";

const { EDGEPACT, CHROMIUM, SCREENSHOTS } = process.env;
const repository = fileURLToPath(new URL("../..", import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), "edgepact-"));
const browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });

after(async () => {
  await browser.close();
  rmSync(scratch, { recursive: true });
});

/** Runs the command in the repository, and returns its `--out` folder. */
export function run(words, exitCode = 0) {
  const folder = mkdtempSync(join(scratch, "out-"));
  const done = spawnSync(EDGEPACT, [...words, "--quiet", "--out", folder], { cwd: repository, encoding: "utf8" });
  assert.equal(done.status, exitCode, done.stderr ?? done.error);
  return folder;
}

/** Writes a problem in which a square grid of agents closes into a rippled sheet, with any further `edges`. */
export function sheet(side, dimension, edges = []) {
  const folder = mkdtempSync(join(scratch, "problem-"));
  const point = (_, k) => {
    const [x, y] = [k % side, Math.floor(k / side)].map((step) => (20 * step) / side - 10);
    const place = [x + Math.sin(y / 2), y + Math.sin(x / 2), 3 * Math.cos(Math.hypot(x, y) / 2)];
    return [k + 1, ...place.slice(0, dimension)].join(",");
  };
  writeFileSync(join(folder, "shape.csv"), Array.from({ length: side * side }, point).join("\n"));
  const problem = {
    dimension,
    random_start: [-15, 15],
    graph: { kind: "grid", rows: side, columns: side },
    formation: { file: "shape.csv" },
    edges,
  };
  writeFileSync(join(folder, "sheet.json"), JSON.stringify(problem));
  return join(folder, "sheet.json");
}

/** Hands `look` the page of a file, and fails if it logs, throws, opens a dialog or asks for anything. */
export async function visit(file, options, look) {
  const context = await browser.newContext({ viewport: { width: 1120, height: 900 }, ...options });
  const page = await context.newPage();
  const address = pathToFileURL(file).href;
  const complaints = [];
  page.on("console", (message) => complaints.push(`console: ${message.text()}`));
  page.on("pageerror", (error) => complaints.push(`error: ${error}`));
  page.on("dialog", (dialog) => complaints.push(`dialog: ${dialog.message()}`) && dialog.dismiss());
  page.on("request", (request) => request.url() === address || complaints.push(`request: ${request.url()}`));
  try {
    await page.goto(address);
    await look(page);
    assert.deepEqual(complaints, []);
  } finally {
    await context.close();
  }
}

/** Saves a picture of the whole page, if SCREENSHOTS names a folder for it. */
export async function photograph(page, name) {
  if (SCREENSHOTS) {
    mkdirSync(SCREENSHOTS, { recursive: true });
    await page.screenshot({ path: join(SCREENSHOTS, `${name}.png`), fullPage: true });
  }
}
