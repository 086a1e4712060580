// A set of callbacks.

export class Listeners<Event> {
  private readonly callbacks = new Set<(event: Event) => void>();

  /** Gives the function that removes it. */
  add(callback: (event: Event) => void): () => void {
    this.callbacks.add(callback);
    return () => void this.callbacks.delete(callback);
  }

  emit(event: Event): void {
    for (const callback of [...this.callbacks]) if (this.callbacks.has(callback)) callback(event);
  }
}
