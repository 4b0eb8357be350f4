import { isJsonObject } from '../../common/json-object.js';
import { type FieldError, Refusal } from '../../common/refusal.js';
import { quoteList } from '../../common/wording.js';
import type { Label } from '../../ml/scoring/scorer.js';
import { invalidFields } from '../../platform/http/validation.js';
import { isPredictionId, LONGEST_ID } from '../prediction-id.js';
import { MOST_OUTCOMES, type OutcomeDto } from './outcomes.dto.js';
import { type LabelKind, labelReader } from './read-label.js';

const ID_RULE = `must be the id sent to /predict: text of 1 to ${LONGEST_ID} characters, or a whole number.`;

function listIn(body: unknown): unknown[] {
  const list = isJsonObject(body) ? body.outcomes : undefined;
  if (!Array.isArray(list)) {
    throw invalidFields([
      { path: 'outcomes', message: 'outcomes must be a list such as [{"id": "B-1", "label": 1}].' },
    ]);
  }
  if (list.length <= MOST_OUTCOMES) return list;
  throw new Refusal('tooManyOutcomes', `Send at most ${MOST_OUTCOMES} outcomes in one request.`, { kind: 'tooLarge' });
}

function labelRule({ task, classes }: LabelKind): string {
  return task === 'regression' ? 'must be a number.' : `must be one of ${quoteList(classes.map(String))}.`;
}

/** `kinds` are those of the model's versions, newest first. A label must suit at least one. */
export function readOutcomes(body: unknown, kinds: LabelKind[]): OutcomeDto[] {
  const readers = kinds.map(labelReader);
  const readLabel = (raw: unknown): Label | undefined =>
    readers.reduce<Label | undefined>((label, read) => label ?? read(raw), undefined);
  const rule = labelRule(kinds[0]);
  const errors: FieldError[] = [];
  const outcomes = listIn(body).flatMap((item, index) => {
    const { id, label: raw } = isJsonObject(item) ? item : { id: undefined, label: undefined };
    const label = readLabel(raw);
    if (isPredictionId(id) && label !== undefined) return { id, label };
    const path = `outcomes[${index}].${isPredictionId(id) ? 'label' : 'id'}`;
    errors.push({ path, message: `${path} ${isPredictionId(id) ? rule : ID_RULE}` });
    return [];
  });
  if (errors.length > 0) throw invalidFields(errors);
  return outcomes;
}
