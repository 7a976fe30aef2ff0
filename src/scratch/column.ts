const PAGE_BITS = 14;
const IN_PAGE = (1 << PAGE_BITS) - 1;

/** Unsigned 32-bit numbers by index, 0 until set. It grows by pages, so it never holds two copies of itself. */
export class Column {
  private readonly pages: Uint32Array[] = [];

  get(index: number): number {
    const page = index >>> PAGE_BITS;
    return page < this.pages.length ? ((this.pages[page] as Uint32Array)[index & IN_PAGE] as number) : 0;
  }

  set(index: number, value: number): void {
    const page = index >>> PAGE_BITS;
    while (page >= this.pages.length) this.pages.push(new Uint32Array(IN_PAGE + 1));
    (this.pages[page] as Uint32Array)[index & IN_PAGE] = value;
  }
}
