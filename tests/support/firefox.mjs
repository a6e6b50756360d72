// Drives Firefox for engines.py. Each line in is a command as JSON, and each line out its result.

import { createInterface } from "node:readline";
import puppeteer from "puppeteer-core";

const [executablePath, preferences] = process.argv.slice(2);
const browser = await puppeteer.launch({
  browser: "firefox",
  executablePath,
  timeout: 120_000,
  acceptInsecureCerts: true,
  args: ["--marionette"],
  extraPrefsFirefox: JSON.parse(preferences),
});
// In the first tab the address bar has the focus, and a page without it may use no passkey.
const page = await browser.newPage();
await page.bringToFront();

const commands = {
  goto: async (url) => void (await page.goto(url, { timeout: 60_000 })),
  run: (script) => page.evaluate(script),
  type: (text) => page.keyboard.type(text),
  click: (selector) => page.click(selector),
};

console.log("ready");
for await (const line of createInterface({ input: process.stdin })) {
  const [name, argument] = JSON.parse(line);
  const result = await commands[name](argument).then((value) => ({ value }), (error) => ({ error: String(error) }));
  console.log(JSON.stringify(result));
}
await browser.close();
