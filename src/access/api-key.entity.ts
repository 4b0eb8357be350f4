import { Column, Entity, PrimaryColumn } from 'typeorm';
import type { Role } from '../platform/http/route-options.js';

@Entity('api_keys')
export class ApiKey {
  @PrimaryColumn('uuid')
  id!: string;

  @Column('text')
  name!: string;

  @Column('text')
  role!: Role;

  @Column('text', { array: true, nullable: true })
  models!: string[] | null;

  @Column('text', { name: 'key_hash' })
  keyHash!: string;

  @Column('timestamptz', { name: 'created_at' })
  createdAt!: Date;
}
