// Plays one scene of a script in Chromium, which must raise no error and ask no other server.
// Usage: node SCRIPT SCENE URL [MORE…]
const assert = require("node:assert/strict");
const { existsSync } = require("node:fs");
const { delimiter, join } = require("node:path");
const { chromium } = require("playwright-core");

/** @import { Page } from "playwright-core" */

const [scene, url, ...more] = process.argv.slice(2);
/** Only ever reached by a test that is failing anyway. */
const PATIENCE = 60_000;

/** @type {(page: Page, where: string, text: string | RegExp) => Promise<void>} */
const sees = (page, where, text) =>
	page.locator(where).filter({ hasText: text }).first().waitFor();

/** @type {(page: Page, where: string, name: string | RegExp) => Promise<void>} */
const press = (page, where, name) =>
	page
		.locator(where)
		.getByRole("button", { name, exact: true })
		.first()
		.click();

/** @type {(page: Page, order: string) => Promise<void>} */
const openOrder = (page, order) =>
	page
		.locator("#orders .row")
		.filter({ has: page.getByText(order, { exact: true }) })
		.click();

/** @type {(probe: () => Promise<unknown>, wanted: unknown) => Promise<void>} */
async function becomes(probe, wanted) {
	const began = Date.now();
	for (let found = await probe(); found !== wanted; found = await probe()) {
		if (Date.now() - began > PATIENCE)
			assert.equal(found, wanted, String(probe));
		await new Promise((wake) => setTimeout(wake, 50));
	}
}

/** @param {Record<string, (page: Page) => Promise<void>>} scenes */
async function play(scenes) {
	const programs = (process.env.PATH ?? "")
		.split(delimiter)
		.map((folder) => join(folder, "chromium"));
	const args = ["--disable-gpu", "--disable-quic"];
	const browser = await chromium.launch({
		executablePath: programs.find((it) => existsSync(it)),
		args,
	});
	try {
		const page = await browser.newPage({
			viewport: { width: 1440, height: 900 },
			timezoneId: "Pacific/Chatham",
		});
		page.setDefaultTimeout(PATIENCE);
		/** @type {string[]} */
		const faults = [];
		page.on("pageerror", (error) => faults.push(String(error.stack)));
		page.on("dialog", (dialog) => faults.push(`a dialog: ${dialog.message()}`));
		page.on(
			"request",
			(request) =>
				request.url().startsWith(url) ||
				faults.push(`a request to ${request.url()}`),
		);
		page.on(
			"console",
			(it) => it.text().startsWith("Failed to load") || faults.push(it.text()),
		);
		await page.clock.setSystemTime(new Date("2001-02-03T04:05:06Z"));
		await page.goto(url);
		const act = new Map(Object.entries(scenes)).get(scene);
		assert.ok(act, `there is no scene ${scene}`);
		await act(page).finally(() => assert.deepEqual(faults, []));
	} finally {
		await browser.close();
	}
}

module.exports = { becomes, more, openOrder, play, press, sees, url };
