/** What an action answers with in place of JSON. */
export class AnsweredFile extends File {
  warnings: string[] = []

  static async of(response: Response): Promise<AnsweredFile> {
    const { headers } = response
    const [, name = 'download'] = headers.get('content-disposition')?.split("UTF-8''") ?? []
    const content = await response.blob()
    const file = new AnsweredFile([content], decodeURIComponent(name), { type: content.type })
    file.warnings = JSON.parse(headers.get('x-warnings') ?? '[]')
    return file
  }
}
