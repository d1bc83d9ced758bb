// Uses the board in Chromium, on the plants that board.rs sets up. What a button did is read from /api/state.
const assert = require("node:assert/strict");
const {
	becomes,
	more,
	openOrder,
	play,
	press,
	sees,
	url,
} = require("./browser.cjs");

/** @import { Page } from "playwright-core" */

const [pid] = more;
const MARKUP = "<img src=x onerror=alert(1)>";
/** @typedef {Record<string, unknown>} Facts */

/** @returns {Promise<Record<string, Facts[]>>} */
const state = async () => (await fetch(`${url}api/state`)).json();

/** @type {(list: string, name: string) => Promise<Facts | undefined>} */
const entry = async (list, name) =>
	(await state())[list].find((it) => (it.id ?? it.order) === name);

/** @param {Page} page */
async function explains(page) {
	await sees(page, "#status", "Live");
	await sees(page, "#alarms", "spare has sent nothing since");
	await sees(page, "#floor .tile", "<b>drill");
	await page.locator("#lanes .bar.planned").first().waitFor();
	// The browser's clock is years off, and its zone is not the plant's.
	await becomes(
		async () =>
			(await page.locator(".clock b").innerText()).slice(0, 5) ===
			String((await state()).now).slice(11, 16),
		true,
	);
	await page.locator("#lanes .bar.finished").dispatchEvent("click");
	await sees(page, "#detail .why", "the only work that suits this machine");
	await sees(page, "#detail h2", `${MARKUP} · cut`);
	assert.equal(await page.locator("#main img, #main b b").count(), 0);
	await page.keyboard.press("Escape");
	await press(page, "#orders", "At risk");
	await becomes(() => page.locator("#orders .row").count(), 1);
	await openOrder(page, "C");
	await sees(
		page,
		"#detail .why",
		"cut is ready, but saw is busy with cut of B",
	);
	await page.keyboard.press("Escape");
	// The panel hands the focus back as it closes, which is in the next frame.
	await page.locator("#detail").waitFor({ state: "hidden" });

	await page.locator("#lanes .name").first().focus();
	for (const key of ["ArrowDown", "ArrowRight", "Enter"])
		await page.keyboard.press(key);
	await sees(page, "#detail h2", `${MARKUP} · bore`);
	const background = () =>
		page.evaluate("getComputedStyle(document.body).backgroundColor");
	const light = await background();
	await page.emulateMedia({ colorScheme: "dark" });
	await becomes(async () => (await background()) === light, false);
	for (const width of [1024, 768]) {
		await page.setViewportSize({ width, height: 1792 - width });
		await becomes(
			() => page.evaluate("document.documentElement.scrollWidth"),
			width,
		);
	}

	process.kill(Number(pid), "SIGSTOP");
	await sees(page, "#banners", /No answer.*as it was at \d\d:\d\d:\d\d/);
	await becomes(
		() => page.getByRole("button", { name: "Release order" }).isDisabled(),
		true,
	);
	process.kill(Number(pid), "SIGCONT");
	await sees(page, "#status", "Live");
	process.kill(Number(pid), "SIGKILL");
	await sees(page, "#banners", "Connection lost");
}

/** @param {Page} page */
async function commands(page) {
	await press(page, "#header", "Pause");
	for (const token of ["wrong", "the-token-of-this-test"]) {
		if (token !== "wrong") await sees(page, "#dialog .banner", "token");
		await page.getByLabel("Token").fill(token);
		await press(page, "#dialog", "Unlock");
	}
	await sees(page, "#banners", "Paused");
	assert.equal((await state()).paused, true);
	await press(page, "#header", "Resume dispatching");
	await becomes(async () => (await state()).paused, false);

	await press(page, "#header", "Release order");
	await page.getByLabel("Order", { exact: true }).fill("B");
	await page.getByLabel("Quantity").fill("2");
	await page.getByLabel("Due in").fill("3h");
	await press(page, "#dialog", "Release");
	await sees(page, "#dialog .banner", "open already");
	await page.getByLabel("Order", { exact: true }).fill("D");
	await press(page, "#dialog", "Release");
	await becomes(async () => (await entry("orders", "D"))?.quantity, 2);

	await openOrder(page, "C");
	for (const [name, key, value] of /** @type {const} */ ([
		["Hold", "held", true],
		["Resume", "held", false],
		["Expedite", "expedited", true],
		["Stop expediting", "expedited", false],
		["Expedite", "expedited", true],
	])) {
		await press(page, "#detail", name);
		await becomes(async () => (await entry("orders", "C"))?.[key], value);
	}
	for (const [machine, pins] of [
		["spare", '{"bore":"spare"}'],
		["", "{}"],
	]) {
		await page.locator("#detail select").selectOption(machine);
		await becomes(
			async () => JSON.stringify((await entry("orders", "C"))?.pins),
			pins,
		);
		await becomes(() => page.locator("#detail select").inputValue(), machine);
	}
	await press(page, "#detail", "Cancel order");
	await press(page, "#dialog", "Back");
	assert.equal((await entry("orders", "C"))?.state, "waiting");
	await press(page, "#detail", "Cancel order");
	await press(page, "#dialog", "Cancel the order");
	await becomes(() => entry("orders", "C"), undefined);

	await press(page, "#floor", /^saw/);
	const assignment = async () =>
		JSON.stringify((await entry("machines", "saw"))?.assignment);
	const before = await assignment();
	await press(page, "#detail", "Take work back");
	await press(page, "#dialog", "Take back");
	await becomes(async () => (await assignment()) === before, false);
	await page.locator("#lanes .bar.withdrawn").waitFor();
	await press(page, "#detail", "Mark up");
	await becomes(async () => (await entry("machines", "saw"))?.state, "busy");
	await marksDownAndUp(page, "#detail", "machines", "saw");
	await marksDownAndUp(page, "#floor", "resources", "crane");
}

/** @type {(page: Page, where: string, list: string, id: string) => Promise<void>} */
async function marksDownAndUp(page, where, list, id) {
	const isMarked = async () => Boolean((await entry(list, id))?.marked_down);
	await press(page, where, "Mark down");
	await page.getByLabel("Expected back in").fill("45m");
	assert.equal(await isMarked(), false);
	await press(page, "#dialog", "Mark down");
	await becomes(isMarked, true);
	await press(page, where, "Mark up");
	await becomes(isMarked, false);
}

/** @param {Page} page */
async function warns(page) {
	await sees(page, "#banners", /Trouble.*mqtt:\/\/127\.0\.0\.1/);
	await sees(page, "#banners", "Another dispatcher is in charge");
	assert.equal(await page.getByRole("button", { name: "Pause" }).count(), 0);
	await page.route("**/board/view*", async (route) => {
		const view = await (await route.fetch()).json();
		await route.fulfill({
			json: { ...view, troubles: ["standby: the other leads"] },
		});
	});
	await sees(page, "#banners", /Standby.*the other leads/);
	await page.route("**/board/view*", (route) =>
		route.fulfill({ status: 503, body: "standby: another leads\n" }),
	);
	await sees(page, "#banners", /Standby.*another leads/);
	await page.reload();
	await sees(page, "#banners", "another leads");
}

/** @param {Page} page */
async function hall(page) {
	await sees(page, "#floor .place", "garage");
	await page
		.locator("#floor polyline.released")
		.first()
		.waitFor({ state: "attached" });
	await page
		.locator("#floor .chip.vehicle")
		.filter({ hasText: "agv-1" })
		.press("Enter");
	await sees(page, "#detail", /Why it was chosen/);
	await marksDownAndUp(page, "#detail", "vehicles", "agv-1");
	await press(page, "#floor", "States");
	await becomes(() => page.locator("#floor .tile").count(), 9);
}

/** @param {Page} page */
async function network(page) {
	await becomes(() => page.locator("#floor g.link").count(), 10);
	await page.locator("#floor g.link.is-running").press("Enter");
	await sees(page, "#detail h2", "north");
	await press(page, "#header", "Release order");
	await page.getByLabel("Order", { exact: true }).fill("cross");
	await page.locator("#dialog select").selectOption("cross-1");
	await press(page, "#dialog", "Release");
	await becomes(async () => (await entry("orders", "cross"))?.operations, 1);
}

/** @param {Page} page */
async function large(page) {
	await sees(page, "#orders", "1–50 of 2,000");
	await page.locator("#lanes .bar.running").first().waitFor();
	const bytes = (await (await page.waitForResponse("**/board/view*")).body())
		.length;
	assert.ok(bytes < 300_000, `${bytes} bytes`);
	assert.ok((await page.locator(".lane").count()) < 40);
	await page.evaluate("document.getElementById('lanes').scrollTop = 1e6");
	await page
		.locator(".lane")
		.filter({ hasText: "m199" })
		.locator(".bar.running")
		.waitFor();
	await press(page, "#orders", "Next orders");
	await sees(page, "#orders", "51–100 of 2,000");
	await page.keyboard.press("/");
	await page.keyboard.type("j1999");
	await becomes(() => page.locator("#orders .row").count(), 1);
	await page.locator("#find").fill("m137");
	await becomes(() => page.locator(".lane").count(), 1);
	await page.locator(".lane .bar.running").waitFor();
}

play({ explains, commands, warns, hall, network, large });
