import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterFile } from '../support/cleanup.js';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const OFF_THE_NETWORK = [
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-first-run',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
];

function findChromium() {
  const onPath = (process.env.PATH ?? '').split(delimiter).flatMap((folder) => NAMES.map((name) => join(folder, name)));
  const found = process.env.PRESAGE_TEST_BROWSER ?? onPath.find((path) => existsSync(path));
  if (!found) throw new Error('Install Chromium, or name it in PRESAGE_TEST_BROWSER.');
  return found;
}

/** It is closed after the file's tests. */
export async function launchBrowser() {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ['--disable-gpu', ...OFF_THE_NETWORK],
  });
  afterFile(() => browser.close());
  return browser;
}
