import { eventually } from '../support/eventually.js';
import { bodyOf, type Service } from '../support/service.js';

/** A cron expression that comes round soon, and then not until the next day. */
export function inSeconds(seconds: number) {
  const time = new Date(Date.now() + seconds * 1000);
  return `${time.getUTCSeconds()} ${time.getUTCMinutes()} ${time.getUTCHours()} * * *`;
}

export const runsOf = async (service: Service, schedule: string) =>
  (await bodyOf(service.api.get('/runs').query({ schedule }))).items;

export function scheduleBecomes(service: Service, name: string, fields: object) {
  return eventually(async () => {
    const schedule = await bodyOf(service.api.get(`/schedules/${name}`));
    expect(schedule).toMatchObject(fields);
    return schedule;
  }, 60);
}
