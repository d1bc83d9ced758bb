// A planner at the board and operators at their terminals, on the plant that first_day.rs has imported.
// With SCREENSHOTS naming a folder, it leaves a picture of each step there.
const assert = require("node:assert/strict");
const { execFileSync } = require("node:child_process");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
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

/** @typedef {{operation: string, good: number, to_do: number}} Progress */
/** @typedef {{order: string, item: string, quantity: number, due: string, routing: {on: object}[], progress: Progress[]}} Order */

const [DESK, TABLET, PHONE] = [
	{ width: 1366, height: 768 },
	{ width: 1024, height: 700 },
	{ width: 390, height: 800 },
];

/** @type {(path: string) => Promise<Response>} */
const api = (path) => fetch(`${url}api/${path}`);

/** @type {(name: string) => Promise<Order | undefined>} */
const order = async (name) =>
	(await (await api(`state?order=${name}`)).json()).orders[0];

/** @type {(page: Page, name: string) => Promise<void>} */
async function picture(page, name) {
	if (process.env.SCREENSHOTS)
		await page.screenshot({
			path: join(process.env.SCREENSHOTS, `${name}.png`),
		});
	assert.equal(
		await page.evaluate("document.documentElement.scrollWidth"),
		page.viewportSize()?.width,
		name,
	);
}

/** @type {(page: Page, name: string) => Promise<void>} */
const tap = (page, name) => press(page, "#main", name);

/** With a scanner. The first time, it is partly done, the machine goes down, and two pieces are scrapped. @type {(page: Page, machine: string, name: string, isFirst: boolean) => Promise<void>} */
async function work(page, machine, name, isFirst) {
	await page.goto(`${url}terminal/${machine}`);
	await sees(page, "#header", machine);
	await page.keyboard.type(`${name}\n`);
	await page.locator("#list button.row").filter({ hasText: name }).click();
	await tap(page, "Start");
	await sees(page, "#job", new RegExp(`Running.*${name}`));
	if (isFirst) {
		await picture(page, "terminal-running");
		await tap(page, "Part done");
		await page.getByLabel("Good", { exact: true }).fill("3");
		await tap(page, "Confirm");
		await sees(page, "#job", /Start next.*3 done before/);
		await picture(page, "terminal-next");
		await tap(page, "Down");
		await picture(page, "terminal-reasons");
		await tap(page, "Tool");
		await sees(page, "#job", /Down.*Tool/);
		await tap(page, "Back up");
		await tap(page, "Another job");
		await picture(page, "terminal-list");
		await tap(page, "Back");
		await sees(page, "#job", name);
		await tap(page, "Start");
		await sees(page, "#job", "Running");
		await page.setViewportSize(PHONE);
		await picture(page, "terminal-phone");
	}
	await tap(page, "Finish");
	if (isFirst) {
		await tap(page, "One more scrap");
		await tap(page, "One more scrap");
		await picture(page, "terminal-counts");
		await page.setViewportSize(TABLET);
	}
	await tap(page, "Confirm");
	await sees(page, "#notices", /scrap is stored/);
}

/** @type {(page: Page, name: string, machines: {id: string, work_centre: string, manual?: boolean}[]) => Promise<void>} */
async function workThrough(page, name, machines) {
	await page.setViewportSize(TABLET);
	let isFirst = true;
	for (let open = await order(name); open; open = await order(name)) {
		const step = open.progress.findIndex((it) => it.to_do > 0);
		const able = machines.filter(
			(it) => it.work_centre in open.routing[step].on,
		);
		if (able.every((it) => it.manual)) {
			await work(page, able[0].id, name, isFirst);
			isFirst = false;
		}
		await becomes(
			async () => (await order(name))?.progress[step].to_do ?? 0,
			0,
		);
	}
	assert.equal(isFirst, false);
}

/** @param {Page} page */
async function day(page) {
	const [binary, folder] = more;
	const sync = () =>
		String(
			execFileSync(
				binary,
				["sync", "orders.csv", "routings.csv", "--http", url],
				{ cwd: folder },
			),
		);
	await page.setViewportSize(DESK);
	await page.locator("#lanes .bar.planned").first().waitFor();
	const [lanes, lastLane] = await Promise.all(
		[page.locator("#lanes"), page.locator(".lane").nth(11)].map((it) =>
			it.boundingBox(),
		),
	);
	assert.ok(
		lanes &&
			lastLane &&
			lastLane.y + lastLane.height <= lanes.y + lanes.height + 1,
	);
	await picture(page, "board");

	/** @type {Order[]} */
	const orders = (await (await api("state?detailed=true")).json()).orders;
	const left = (/** @type {Order} */ it) =>
		it.progress.filter((step) => step.to_do > 5).length;
	const [chosen, other] = orders.toSorted((a, b) => left(b) - left(a));
	await page.locator("#find").fill(chosen.order);
	await openOrder(page, chosen.order);
	await press(page, "#detail", "Expedite");
	await sees(page, "#detail", /Expedited.*Expected end.*Likely/);
	await picture(page, "order");
	await page.keyboard.press("Escape");
	await sees(page, "#orders .row", `${chosen.quantity} × ${chosen.item}`);
	assert.ok(
		await page
			.locator("#orders .row b")
			.evaluate(
				(it) => it.scrollWidth <= it.clientWidth && it.clientHeight < 25,
			),
	);
	await workThrough(
		page,
		chosen.order,
		(await (await api("plant")).json()).machines,
	);

	await page.setViewportSize(DESK);
	await page.goto(url);
	await page.locator("#find").fill(other.order);
	await openOrder(page, other.order);
	await press(page, "#detail", "Edit");
	await page.getByLabel("Due on").fill("2031-07-01");
	await picture(page, "edit");
	await press(page, "#dialog", "Save");
	await becomes(
		async () => (await order(other.order))?.due,
		"2031-07-01T22:00:00.000Z",
	);
	assert.match(sync(), new RegExp(`${other.order}: due 2031-07-01 24:00 → `));
	assert.match(
		sync(),
		new RegExp(`${chosen.order}: finished or cancelled[^]*Nothing to change`),
	);
	assert.equal((await order(other.order))?.due, other.due);

	await press(page, "#header", "Promise");
	await page.getByLabel("Quantity").fill("400");
	await page.getByLabel("Due in").fill("1h");
	await press(page, "#dialog", "Ask");
	await sees(page, "#dialog .promise", /Expected end.*late.*Likely/);
	await picture(page, "promise");
	await page.getByLabel("Order", { exact: true }).fill("RUSH");
	assert.equal(await order("RUSH"), undefined);
	await press(page, "#dialog", "Release");
	await becomes(async () => (await order("RUSH"))?.quantity, 400);

	await page.locator("#find").fill(chosen.order);
	await openOrder(page, chosen.order);
	await sees(
		page,
		"#detail",
		new RegExp(`Finished.*Good${chosen.quantity - 2}Scrap2`),
	);
	await press(page, "#header", "Report");
	await page.getByLabel("From").fill("2020-01-01");
	await page.getByLabel("to", { exact: true }).fill("2099-01-01");
	await sees(
		page,
		"#report tr",
		new RegExp(`${chosen.order}${chosen.item}${chosen.quantity - 2}2`),
	);
	await sees(page, "#report tr", "Tool");
	await picture(page, "report");
	const [download] = await Promise.all([
		page.waitForEvent("download"),
		press(page, "#report", "Save as CSV"),
	]);
	assert.match(
		readFileSync(await download.path(), "utf8"),
		new RegExp(`\norder,${chosen.order},${chosen.item},`),
	);
}

/** @param {Page} page */
async function connection(page) {
	await page.getByLabel("Token").fill("the-token-of-this-test");
	await press(page, "#dialog", "Unlock");
	await sees(page, "#status", "Live");
	await page.goto(`${url}terminal/bench`);
	await sees(page, "#main", "needs its token");
	await page.goto("about:blank");
	await page.goto(more[0]);
	await tap(page, "Start");
	assert.equal(page.url(), `${url}terminal/bench`);
	await tap(page, "Part done");
	await page.getByLabel("Good", { exact: true }).fill("3");
	// The daemon gets each attempt, and its answer is lost.
	let attempts = 0;
	await page.route("**/events", async (route) => {
		await route.fetch();
		attempts += 1;
		await route.abort();
	});
	await tap(page, "Confirm");
	await becomes(async () => attempts >= 2, true);
	await page.reload();
	await sees(
		page,
		"#notices",
		/3 good, 0 scrap is not yet stored. The terminal keeps trying/,
	);
	assert.ok(await page.getByRole("button", { name: "Down" }).isDisabled());
	await picture(page, "terminal-not-stored");
	await page.unrouteAll({ behavior: "ignoreErrors" });
	await sees(page, "#notices", "3 good, 0 scrap is stored");
	await sees(page, "#job", "7 done before");
}

play({ day, connection });
