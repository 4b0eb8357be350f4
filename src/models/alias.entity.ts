import { Column, Entity, PrimaryColumn, PrimaryGeneratedColumn } from 'typeorm';

export const PRODUCTION = 'production';

@Entity('model_aliases')
export class ModelAlias {
  @PrimaryColumn('text')
  name!: string;

  @PrimaryColumn('text')
  alias!: string;

  @Column('integer')
  version!: number;
}

export const ALIAS_ACTIONS = ['set', 'promote', 'rollback', 'remove'] as const;
export type AliasAction = (typeof ALIAS_ACTIONS)[number];

@Entity('alias_moves')
export class AliasMove {
  @PrimaryGeneratedColumn('identity', { type: 'bigint' })
  id!: number;

  @Column('text')
  name!: string;

  @Column('text')
  alias!: string;

  @Column('integer', { name: 'from_version', nullable: true })
  from!: number | null;

  @Column('integer', { name: 'to_version', nullable: true })
  to!: number | null;

  @Column('text')
  action!: AliasAction;

  @Column('text', { name: 'actor' })
  by!: string;

  @Column('text', { name: 'key_id', nullable: true })
  keyId!: string | null;

  @Column({ type: 'timestamptz', name: 'moved_at', insert: false })
  at!: Date;
}
