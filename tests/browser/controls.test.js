// The player, the menus, the theme and the save button, as a reader uses them.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { photograph, run, visit } from "./harness.js";

const report = (words, exitCode) => join(run(["run", ...words], exitCode), "report.html");
const formation = report(["configs/paper-formation.toml"]);

const SCENE = "figure:not([hidden]) .moving";

/** Where the middles of the marks in the moving figure are on the screen. */
const places = (page, marks) =>
  page.$$eval(`${SCENE} ${marks}`, (circles) =>
    circles.map((circle) => circle.getBoundingClientRect()).map((box) => [box.x + box.width / 2, box.y + box.height / 2]),
  );
const agents = (page) => places(page, ".agent .solid");
const coincide = (these, those) =>
  these.length === those.length && these.every(([x, y], k) => Math.hypot(x - those[k][0], y - those[k][1]) < 0.5);

for (const [name, file] of Object.entries({ formation, consensus: report(["configs/consensus.toml", "--method", "admm"]) })) {
  test(`the slider takes the agents of a ${name} to their starts and back`, () =>
    visit(file, {}, async (page) => {
      const [starts, ends] = [await places(page, ".start"), await agents(page)];
      assert.ok(starts.length >= 4 && !coincide(starts, ends));
      await page.getByRole("slider").press("Home");
      assert.match(await page.innerText("output"), /^round 0\b/);
      assert.ok(coincide(await agents(page), starts));
      await page.getByRole("slider").press("End");
      assert.ok(coincide(await agents(page), ends));
    }));
}

test("edges follow their agents", () =>
  visit(formation, {}, async (page) => {
    await page.getByRole("slider").fill("3");
    const corners = (await page.getAttribute(`${SCENE} .edge`, "d")).split(/[ML]/).slice(1);
    const marks = await page.$$eval(`${SCENE} .agent`, (all) => all.map((agent) => agent.getAttribute("transform")));
    assert.equal(corners.length, 2 * 4);
    assert.deepEqual(new Set(corners.map((corner) => `translate(${corner})`)), new Set(marks));
    await photograph(page, "midway");
  }));

test("play runs from the start, pause holds, and the end stops it", () =>
  visit(formation, {}, async (page) => {
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(60_000);
    const [button, ends] = [page.locator(".player button"), await agents(page)];
    await button.dispatchEvent("click");
    await page.clock.runFor(500);
    assert.equal(await button.innerText(), "Pause");
    await button.dispatchEvent("click");
    const held = await agents(page);
    assert.ok(!coincide(held, ends));
    await page.clock.runFor(500);
    assert.deepEqual(await agents(page), held);
    await button.dispatchEvent("click");
    await page.clock.runFor(8_000);
    assert.equal(await button.innerText(), "Play");
    assert.ok(coincide(await agents(page), ends));
  }));

test("a projection applies to both figures, at the slider's moment", () =>
  visit(report(["configs/drones.toml"]), {}, async (page) => {
    await page.getByRole("slider").press("Home");
    await page.getByLabel("Projection").first().selectOption("x[0] – x[2]");
    for (const name of ["Trajectories", "Final positions"]) {
      const titles = await page.getByRole("img", { name }).locator(".title").allTextContents();
      assert.deepEqual(titles, ["x[0]", "x[2]"]);
    }
    assert.ok(coincide(await agents(page), await places(page, ".start")));
  }));

test("the theme follows the system, and the button overrides it", async () => {
  const paper = (page) => page.$eval(".paper", (element) => getComputedStyle(element).fill);
  for (const colorScheme of ["light", "dark"]) {
    await visit(formation, { colorScheme }, async (page) => {
      assert.equal((await paper(page)) === "rgb(255, 255, 255)", colorScheme === "light");
      await page.click("#theme");
      assert.equal((await paper(page)) === "rgb(255, 255, 255)", colorScheme === "dark");
    });
  }
});

test("a view is saved as an SVG that stands alone", () =>
  visit(formation, {}, async (page) => {
    const [download] = await Promise.all([page.waitForEvent("download"), page.locator(".save").first().click()]);
    assert.equal(download.suggestedFilename(), "trajectories.svg");
    assert.match(readFileSync(await download.path(), "utf8"), /^<svg xmlns=.*<style>.*\.trail.*class="agent/s);
  }));

test("ids are text, whatever they hold", () =>
  visit(report(["tests/browser/problems/odd-ids.toml"], 4), {}, async (page) => {
    const ids = [
      "</script><img src=x onerror=alert(1)>",
      "\"'&amp;]]><!--",
      "{body} `--x` ${1}",
      "北 \\u{0}\\u{202e}\\u{ffff}",
    ];
    assert.deepEqual(await page.locator("table").last().locator("td:first-child").allTextContents(), ids);
    assert.deepEqual(await page.locator(`${SCENE} .agent title`).allTextContents(), ids);
    assert.equal(await page.locator("img").count(), 0);
  }));

test("the figures are there without scripts", () =>
  visit(formation, { javaScriptEnabled: false }, async (page) => {
    assert.ok(await page.getByRole("img", { name: "Trajectories" }).isVisible());
    assert.ok(await page.locator(".player").isHidden());
  }));
