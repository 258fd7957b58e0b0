function takeFocus(heading: HTMLHeadingElement | null): void {
  heading?.focus()
}

/** A screen's title. Its focus tells a screen reader where it is, and starts the Tab order there. */
export function Heading({ children }: { children: string }) {
  return (
    <h1 ref={takeFocus} className="grow" tabIndex={-1}>
      {children}
    </h1>
  )
}
