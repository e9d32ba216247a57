import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses topics as a managed service might: settings of those named managed-*, and all that are named banned-*. */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata topic) {
        if (topic.topic().startsWith("banned-")) {
            throw new PolicyViolationException("Ask the platform team");
        }
        if (topic.topic().startsWith("managed-") && topic.configs().containsKey("segment.ms")) {
            throw new PolicyViolationException("segment.ms may not be set");
        }
    }

    public void configure(Map<String, ?> configs) {}

    public void close() {}
}
