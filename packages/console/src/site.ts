import { isLoopback } from './addresses.ts';
import { api, BASE_URL } from './api.ts';
import type { Gateway, Me, Tenant } from './records.ts';

/** What every screen needs to know: who is signed in, and which tenants and gateways they have. */
class Site extends EventTarget {
  me: Me = { id: '', name: '', role: 'member' };
  /** Empty for a member, who may not read a tenant's rules. */
  tenants: Tenant[] = [];
  gateways: Gateway[] = [];
  #refreshes = 0;

  get isOperator(): boolean {
    return this.me.role === 'operator';
  }

  get isHub(): boolean {
    return !this.gateways.some(({ local }) => local);
  }

  get tenantNames(): string[] {
    return this.me.tenant ? [this.me.tenant] : this.tenants.map(({ name }) => name);
  }

  /** The address for links and tags. A server that knows only its loopback address may be behind a proxy. */
  get publicUrl(): string {
    const { publicUrl } = this.me;
    return publicUrl && !isLoopback(publicUrl) ? publicUrl : BASE_URL;
  }

  /** A gateway that has joined a hub also serves the hub's tenants, which are not its own. */
  hasTenant(name: string): boolean {
    return this.tenantNames.includes(name);
  }

  /** Those that a tenant's token may name: none on a gateway that is reached directly. */
  gatewaysOf(tenant: string): Gateway[] {
    return this.gateways.filter(({ local, tenants }) => !local && tenants.includes(tenant));
  }

  /** After a change has been made. It never rejects: the next regular refresh says why it failed. */
  async reload(): Promise<void> {
    await this.refresh().catch(() => undefined);
  }

  /** Fires `change`. */
  async refresh(): Promise<void> {
    const turn = ++this.#refreshes;
    const me = await api<Me>('GET', 'sign-in');
    const [tenants, gateways] = await Promise.all([
      me.role === 'member' ? [] : api<Tenant[]>('GET', 'tenants'),
      api<Gateway[]>('GET', 'gateways'),
    ]);
    if (turn < this.#refreshes && me.id === this.me.id) return;
    Object.assign(this, { me, tenants, gateways });
    this.dispatchEvent(new Event('change'));
  }
}

export const site = new Site();
