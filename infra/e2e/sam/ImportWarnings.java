import io.swagger.v3.parser.OpenAPIV3Parser;
import io.swagger.v3.parser.core.models.ParseOptions;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Prints swagger-parser's warnings about the OpenAPI files that are named, one a line. It resolves no remote reference. */
public class ImportWarnings {
  public static void main(String[] files) throws IOException {
    for (String file : files) {
      Path path = Path.of(file);
      for (String warning : new OpenAPIV3Parser().readContents(Files.readString(path), null, new ParseOptions()).getMessages()) {
        System.out.println(path.getFileName() + ": " + warning);
      }
    }
  }
}
