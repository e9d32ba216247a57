import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StoreQueryParameters;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Grouped;
import org.apache.kafka.streams.kstream.Materialized;
import org.apache.kafka.streams.state.QueryableStoreTypes;

/** Kafka Streams, counting by key in its saved state. Arguments: broker, topic, records, state folder. */
public class Count {
  static long seen, began, ended;

  public static void main(String[] arguments) throws Exception {
    long wanted = Long.parseLong(arguments[2]);
    var json = new ObjectMapper();
    var done = new CountDownLatch(1);
    var builder = new StreamsBuilder();
    builder.stream(arguments[1], Consumed.with(Serdes.String(), Serdes.ByteArray()))
        .mapValues(value -> {
          if (seen++ == 0) began = System.nanoTime();
          if (seen == wanted) {
            ended = System.nanoTime();
            done.countDown();
          }
          try {
            return json.readTree(value).get("component").asText();
          } catch (IOException error) {
            throw new UncheckedIOException(error);
          }
        })
        .groupByKey(Grouped.with(Serdes.String(), Serdes.String()))
        .count(Materialized.as("counts"));

    var settings = new Properties();
    settings.put("application.id", UUID.randomUUID().toString());
    settings.put("bootstrap.servers", arguments[0]);
    settings.put("state.dir", arguments[3]);
    try (var streams = new KafkaStreams(builder.build(), settings)) {
      streams.start();
      done.await();
      Thread.sleep(500); // the last record is counted just after it is parsed
      long total = 0;
      var query = StoreQueryParameters.fromNameAndType("counts", QueryableStoreTypes.<String, Long>keyValueStore());
      try (var counts = streams.store(query).all()) {
        while (counts.hasNext()) total += counts.next().value;
      }
      System.out.println((ended - began) / 1e9 + " " + total);
    }
  }
}
