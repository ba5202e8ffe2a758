import { html, nothing, type ReactiveControllerHost, type TemplateResult } from 'lit';
import { api, messageOf } from '../api.ts';
import { focusHeading } from '../ui/focus.ts';
import { picker, type Option } from '../ui/form.ts';
import type { IconName } from '../ui/icons.ts';
import { count, empty, notice } from '../ui/pieces.ts';
import { Resource } from '../ui/resource.ts';
import { currentRoute, param, replaceParams } from '../ui/route.ts';
import { tenantFilter, tenantFilterPicker } from '../ui/tenant-choice.ts';
import { toast } from '../ui/toast.ts';
import type { Cell } from '../values/csv.ts';
import { downloadCsv } from '../values/download.ts';

const PAGE = 50;
const TYPING_MS = 250;
const EXPORT_PAGE = 2000;
/** Well within what a tenant may read in a minute, so that the console goes on working. */
const EXPORT_ROWS = 20_000;
/** The start of a token or a key. A search goes into an address, where no secret may be. */
const SECRET = /eyJ[\w-]{8}|\bgw[a-z]_\w{8}/;

const PERIODS: Option[] = [
  ['', 'Any time'],
  ['1h', 'Last hour'],
  ['1d', 'Last 24 hours'],
  ['7d', 'Last 7 days'],
];

interface Source<Row> {
  route: string;
  /** What one row is. */
  noun: string;
  /** The parameters of the screen's address that narrow the list, besides `search`, each with its default. */
  filters: Record<string, string>;
  cursorOf(row: Row): string;
  refreshMs?: number;
}

export type CsvColumns<Row> = Record<string, (row: Row) => Cell>;

/** A list that the server searches and pages, newest first. Its filters are kept in the screen's address. */
export class Listing<Row> {
  readonly #host: ReactiveControllerHost;
  readonly #source: Source<Row>;
  readonly #rows: Resource<{ rows: Row[]; hasOlder: boolean }>;
  readonly #firstSearch = param('search') ?? '';
  /** The cursor of each page after the first, up to this one. */
  #pages: string[] = [];
  /** The tenant whose rows were last asked for. */
  #tenant = tenantFilter();
  #typing: ReturnType<typeof setTimeout> | undefined;
  #hasSecret = false;
  #isLoading = false;
  #export: { isRunning?: boolean; outcome?: TemplateResult } = {};

  constructor(host: ReactiveControllerHost, source: Source<Row>) {
    this.#host = host;
    this.#source = source;
    this.#rows = new Resource(host, () => this.#loadPage(), source.refreshMs);
    host.addController({
      // The menu gives up a tenant that has been deleted, and the rows must follow it.
      hostUpdate: () => this.#tenant !== tenantFilter() && this.narrow(),
      hostDisconnected: () => clearTimeout(this.#typing),
    });
  }

  /** Stays on its page. */
  reload(): Promise<void> {
    return this.#rows.reload();
  }

  /** Goes back to the first page, with these filters changed. */
  readonly narrow = (filters: Record<string, string> = {}): void => {
    replaceParams({ ...Object.fromEntries(currentRoute().params), ...filters });
    this.#tenant = tenantFilter();
    this.#export.outcome = undefined;
    void this.#turnTo([]);
  };

  menu(label: string, name: string, choices: Option[]): TemplateResult {
    return picker(label, choices, this.#filter(name), (value) => this.narrow({ [name]: value }));
  }

  toolbar(placeholder: string, ...more: unknown[]): TemplateResult {
    return html`<div class="list-tools" role="search">
        <input
          type="search"
          aria-label="Search ${this.#source.noun}s"
          placeholder=${placeholder}
          maxlength="256"
          autocapitalize="off"
          spellcheck="false"
          value=${this.#firstSearch}
          @input=${this.#typed}
        />
        ${tenantFilterPicker(this.narrow)}${more}
      </div>
      ${this.#hasSecret ? notice('warn', 'That looks like a token or a key, so it was not sent. Search by its label or id.') : nothing}
      ${this.#export.outcome}`;
  }

  /** For a log, whose filters include `since`. */
  periodMenu(): TemplateResult {
    return this.menu('When', 'since', PERIODS);
  }

  /** For a log, which holds still while it is read. */
  refreshAndExport(subject: string, columns: CsvColumns<Row>): TemplateResult {
    return html`<button @click=${() => this.narrow()}>Refresh</button
      ><button ?disabled=${!this.#rows.value?.rows.length} @click=${() => this.#save(subject, columns)}>
        ${this.#export.isRunning ? 'Exporting…' : 'Export CSV'}
      </button>`;
  }

  view(list: (rows: Row[]) => unknown, none: { icon: IconName; title: string; text: string }): unknown {
    const { noun, filters } = this.#source;
    const isNarrowed = ['search', ...Object.keys(filters)].some(param) || tenantFilter() !== undefined;
    const nothingFound = (): TemplateResult => {
      if (this.#pages.length > 0) return empty(none.icon, 'Nothing older', 'Go back to the newer ones.');
      if (!isNarrowed) return empty(none.icon, none.title, none.text);
      return empty(none.icon, `No ${noun}s match`, 'Try other text, or widen what the menus leave out.');
    };
    return this.#rows.view(
      ({ rows, hasOlder }) =>
        html`<div class="list-page" aria-busy=${this.#isLoading}>
          ${rows.length > 0 ? list(rows) : nothingFound()}${this.#pager(rows, hasOlder)}
        </div>`,
    );
  }

  #pager(rows: Row[], hasOlder: boolean): TemplateResult {
    const pages = this.#pages;
    const first = pages.length * PAGE;
    const turn = async (to: string[]): Promise<void> => {
      if (this.#isLoading) return;
      await this.#turnTo(to);
      scrollTo(0, 0);
      focusHeading();
    };
    const older = (): unknown => turn([...pages, this.#source.cursorOf(rows.at(-1) as Row)]);
    const isOnlyPage = pages.length === 0 && !hasOlder;
    const range = isOnlyPage
      ? count(rows.length, this.#source.noun)
      : `${first + 1} to ${first + rows.length}`;
    return html`<div class="actions pager">
      <p class="muted ${rows.length > 0 ? '' : 'unseen'}" role="status">
        ${this.#isLoading ? 'Loading…' : range}
      </p>
      ${
        isOnlyPage
          ? nothing
          : html`<button ?disabled=${pages.length === 0} @click=${() => turn(pages.slice(0, -1))}>
                Newer
              </button>
              <button ?disabled=${!hasOlder} @click=${older}>Older</button>`
      }
    </div>`;
  }

  readonly #typed = ({ target }: Event): void => {
    const text = (target as HTMLInputElement).value.trim();
    clearTimeout(this.#typing);
    this.#typing = setTimeout(() => {
      this.#hasSecret = SECRET.test(text);
      this.narrow({ search: this.#hasSecret ? '' : text });
    }, TYPING_MS);
  };

  #filter(name: string): string {
    return param(name) ?? this.#source.filters[name] ?? '';
  }

  /** `all` stands for no filter, where that is not the default. */
  #query(): Record<string, string> {
    const chosen = Object.keys(this.#source.filters).map((name) => [name, this.#filter(name)] as const);
    const filters = Object.fromEntries(chosen.filter(([, value]) => value !== 'all'));
    return { ...filters, tenant: tenantFilter() ?? '', search: this.#filter('search') };
  }

  #fetch(query: Record<string, string>, limit: number, before = ''): Promise<Row[]> {
    const given = Object.entries({ ...query, limit: String(limit), before }).filter(([, value]) => value);
    return api<Row[]>('GET', `${this.#source.route}?${new URLSearchParams(given)}`);
  }

  async #loadPage(): Promise<{ rows: Row[]; hasOlder: boolean }> {
    const rows = await this.#fetch(this.#query(), PAGE + 1, this.#pages.at(-1));
    return { rows: rows.slice(0, PAGE), hasOlder: rows.length > PAGE };
  }

  async #turnTo(pages: string[]): Promise<void> {
    this.#pages = pages;
    this.#isLoading = true;
    this.#host.requestUpdate();
    await this.#rows.reload();
    if (this.#pages !== pages) return;
    this.#isLoading = false;
    // The rows of the search before would pass for this one's.
    if (this.#rows.error) this.#rows.value = undefined;
    this.#host.requestUpdate();
  }

  /** One file of what matches. If there is more, it offers the next. */
  async #save(
    subject: string,
    columns: CsvColumns<Row>,
    query = this.#query(),
    before?: string,
  ): Promise<void> {
    if (this.#export.isRunning) return;
    this.#export = { isRunning: true };
    this.#host.requestUpdate();
    try {
      const rows: Row[] = [];
      let page: Row[];
      do {
        page = await this.#fetch(query, EXPORT_PAGE + 1, before);
        rows.push(...page.slice(0, EXPORT_PAGE));
        if (page.length > EXPORT_PAGE) before = this.#source.cursorOf(rows.at(-1) as Row);
      } while (page.length > EXPORT_PAGE && rows.length < EXPORT_ROWS);
      downloadCsv(
        subject,
        Object.keys(columns),
        rows.map((row) => Object.values(columns).map((cell) => cell(row))),
      );
      const saved = count(rows.length, this.#source.noun);
      const next = html`<button @click=${() => this.#save(subject, columns, query, before)}>
        Export the next part
      </button>`;
      const hasMore = page.length > EXPORT_PAGE;
      this.#export = hasMore
        ? { outcome: notice('warn', html`The file holds ${saved}, and older ones match too. ${next}`) }
        : {};
      toast(`Exported ${saved}`);
    } catch (error) {
      this.#export = { outcome: notice('bad', `Nothing was exported. ${messageOf(error)}`) };
    }
    this.#host.requestUpdate();
  }
}
