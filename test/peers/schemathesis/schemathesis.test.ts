import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pythonWith } from '../../../bench/support/python.js';
import { syntheticBookingsCsv } from '../../../src/cli/demo/synthetic-bookings.js';
import { temporaryFolder } from '../../support/cleanup.js';
import { succeed } from '../../support/command.js';
import { startService } from '../../support/service.js';

const KEY = 'a-long-admin-key-for-tests';
const CHECKS =
  'not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance,ignored_auth';

it('Schemathesis finds no 500, hang or answer that the document does not describe', async () => {
  const schemathesis = join(dirname(pythonWith('test/peers/schemathesis/requirements.txt')), 'schemathesis');
  const service = await startService({ PRESAGE_ADMIN_KEY: KEY });
  // The names that the document's examples use, so that many requests get past a 404.
  await service.upload('synthetic-bookings', syntheticBookingsCsv(500));
  const run = await service.train({ name: 'cancellations', label: 'IsCanceled' }, 'synthetic-bookings');

  const cwd = temporaryFolder();
  writeFileSync(
    join(cwd, 'schemathesis.toml'),
    `[[operations]]\ninclude-path-regex = "^/runs/"\nparameters = { "path.id" = "${run.id}" }\n`,
  );
  const options = [
    '--seed=1',
    '--max-examples=20',
    '--request-timeout=70',
    '--phases=examples,coverage,fuzzing',
    `--checks=${CHECKS}`,
  ];
  // Deletions go last, or the rest would find nothing.
  for (const methods of ['--exclude-method=DELETE', '--include-method=DELETE']) {
    const args = [
      'run',
      `${service.url}/openapi.json`,
      '-H',
      `Authorization: Bearer ${KEY}`,
      '--suppress-health-check=all',
      methods,
    ];
    expect(await succeed(schemathesis, [...args, ...options], { cwd })).toMatch(/\d+ generated, \d+ passed/);
  }
  expect(service.output).not.toContain('"level":"error"');
}, 1_500_000);
