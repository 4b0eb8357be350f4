import { execFileSync, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, rmSync, statfsSync } from 'node:fs';
import { join } from 'node:path';
import { bookingRecords, trainOnBookings, uploadBookings } from '../support/bookings.js';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { eventually } from '../support/eventually.js';
import { bodyOf, type Service, startService } from '../support/service.js';

const MEGABYTE = 2 ** 20;
const disk = temporaryFolder();
const mounted = spawnSync('mount', ['-t', 'tmpfs', '-o', 'size=260m,mode=755', 'tmpfs', disk]).status === 0;
if (mounted) afterFile(() => execFileSync('umount', ['--lazy', disk]));

const filler = join(disk, 'another program');
const freeBytes = () => statfsSync(disk).bavail * statfsSync(disk).bsize;
const fillUpTo = (leftBytes: number) => appendFileSync(filler, Buffer.alloc(freeBytes() - leftBytes));
/** About 6 MB that do not compress. */
const noise = () => `text\n${Array.from({ length: 6000 }, () => randomBytes(750).toString('base64')).join('\n')}`;

(mounted ? describe : describe.skip)('on a small disk of its own, which only root can mount', () => {
  let service: Service;
  const upload = (name: string) => service.api.post('/datasets').query({ name }).type('csv').send(noise());

  beforeAll(async () => {
    service = await startService({ PRESAGE_DATA_DIR: join(disk, 'data') });
    await uploadBookings(service, 300);
    await trainOnBookings(service, 'risk');
  });

  it('stops a SQL dataset that would fill the disk', async () => {
    const query = 'SELECT md5(a.range::text) AS x, md5((-a.range)::text) AS y FROM range(100000000) AS a';
    const source = { type: 'sql', query, datasets: { bookings: 'bookings' } };
    await bodyOf(service.api.post('/datasets/imports').send({ name: 'huge', source }), 202);
    const { error } = await bodyOf(service.api.get('/datasets/huge@1?wait=60'));
    expect(error).toMatchObject({ code: 'diskFull', message: expect.stringContaining('PRESAGE_MIN_FREE_BYTES') });
    await eventually(() => upload('afterwards').expect(201));
  });

  it('refuses uploads before the disk is full, and takes them again once the oldest are deleted', async () => {
    let stored = 0;
    let answer;
    while ((answer = await upload(`noise-${stored}`)).status === 201 && stored < 50) stored++;
    expect([answer.status, answer.body.code]).toEqual([503, 'diskFull']);
    expect(stored).toBeGreaterThan(2);
    expect(freeBytes()).toBeGreaterThan(32 * MEGABYTE);
    for (const index of [0, 1, 2]) await service.api.delete(`/datasets/noise-${index}@1`).expect(204);
    await eventually(() => upload('again').expect(201));
  });

  it('refuses new work when another program takes the space, and still predicts and deletes', async () => {
    fillUpTo(40 * MEGABYTE);
    expect(await bodyOf(service.api.get('/health/ready'))).toMatchObject({ disk: 'full' });
    const run = service.api.post('/runs').send({ pipeline: 'risk', dataset: 'bookings' });
    expect(await bodyOf(run, 503)).toMatchObject({ code: 'diskFull' });
    expect(await service.predict('risk', bookingRecords(1))).toHaveLength(1);
    await service.api.delete('/datasets/again@1').expect(204);
    rmSync(filler);
  });

  it('gives up its cache to start on a full disk, and names the cause when that is not enough', async () => {
    await service.stop();
    fillUpTo(0);
    await service.start();
    await service.api.delete('/datasets/afterwards@1').expect(204);
    await service.stop();
    fillUpTo(0);
    await expect(service.start()).rejects.toThrow(/code 1: The disk of PRESAGE_DATA_DIR is full/);
    await expect(startService({ PRESAGE_DATA_DIR: join(disk, 'new') })).rejects.toThrow(/disk .* is full/);
    rmSync(filler);
    await service.start();
    expect(await service.predict('risk', bookingRecords(1))).toHaveLength(1);
  });
});
